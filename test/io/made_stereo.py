"""One stereo calibration, written as each tool would write it."""

import cv2
import numpy as np
import scipy.io
import yaml

SIZE = (800, 600)
K1 = np.array([[700.0, 0, 405.5], [0, 705.0, 290.25], [0, 0, 1]])
K2 = np.array([[710.0, 0, 390.0], [0, 712.0, 310.5], [0, 0, 1]])
D1 = np.array([[-0.2, 0.08, 0.001, -0.002, 0.01]])
D2 = np.array([[-0.18, 0.05, -0.001, 0.003, 0.0]])
OM = np.array([0.02, 0.05, -0.01])
R = cv2.Rodrigues(OM)[0]
T = np.array([[-0.12], [0.004], [0.006]])
R1, R2, P1, P2, Q, *_ = cv2.stereoRectify(K1, D1, K2, D2, SIZE, R, T, alpha=0)
POSE = np.block([[R, T], [0, 0, 0, 1]])
RAW = {"K1": K1, "D1": D1, "K2": K2, "D2": D2, "R": R, "T": T}
POINTS = np.random.default_rng(0).uniform([-0.4, -0.3, 1.5], [0.4, 0.3, 3.0], (20, 3))
"""In the left camera's frame."""


def raw_pixels():
    left = cv2.projectPoints(POINTS, np.zeros(3), np.zeros(3), K1, D1)[0]
    return left[:, 0], cv2.projectPoints(POINTS, OM, T, K2, D2)[0][:, 0]


def rectified_pixels():
    cameras = zip(raw_pixels(), (K1, K2), (D1, D2), (R1, R2), (P1, P2), strict=True)
    return [cv2.undistortPoints(pixels[:, None], k, d, R=r, P=p)[:, 0] for pixels, k, d, r, p in cameras]


def file_storage(path, **values):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for key, value in values.items():
        storage.write(key, value)
    storage.release()
    return path


def ros_yaml(k, d, r, p):
    arrays = {
        "camera_matrix": k,
        "distortion_coefficients": d,
        "rectification_matrix": r,
        "projection_matrix": p,
    }
    blocks = {
        key: {"rows": len(a), "cols": len(a.T), "data": a.ravel().tolist()} for key, a in arrays.items()
    }
    header = {"image_width": SIZE[0], "image_height": SIZE[1], "distortion_model": "plumb_bob"}
    return yaml.dump({**header, **blocks}, default_flow_style=None)


def _row(array):
    return " ".join(f"{value:.12e}" for value in np.ravel(array))


def ost():
    return "".join(
        f"# oST version 5.0 parameters\n[image]\nwidth\n800\nheight\n600\n[narrow_stereo/{eye}]\n"
        f"camera matrix\n{_row(k)}\ndistortion\n{_row(d)}\nrectification\n{_row(r)}\nprojection\n{_row(p)}\n"
        for eye, k, d, r, p in (("left", K1, D1, R1, P1), ("right", K2, D2, R2, P2))
    )


def kitti_raw():
    cameras = {"00": (K1, D1, np.eye(3), np.zeros(3), R1, P1), "01": (K2, D2, R, T, R2, P2)}
    cameras |= {"02": cameras["00"], "03": (K2, D2, R, 2 * T, R2, P2 * [1, 1, 1, 2])}
    names = ("S", "S_rect", "K", "D", "R", "T", "R_rect", "P_rect")
    return "calib_time: 01-Jan-2020 10:00:00\n" + "".join(
        f"{name}_{number}: {_row(value)}\n"
        for number, values in cameras.items()
        for name, value in zip(names, (SIZE, SIZE, *values), strict=True)
    )


def kitti_odometry():
    return f"P0: {_row(P1)}\nP1: {_row(P2)}\nTr: {_row(POSE[:3])}\n"


def kalibr(topics=("/cam0", "/cam1")):
    cameras = {
        f"cam{number}": {
            "camera_model": "pinhole",
            "intrinsics": k[[0, 1, 0, 1], [0, 1, 2, 2]].tolist(),
            "distortion_model": "radtan",
            "distortion_coeffs": d[0].tolist(),
            "resolution": list(SIZE),
            "rostopic": topics[number],
        }
        for number, (k, d) in enumerate([(K1, D1), (K2, D2)])
    }
    cameras["cam1"]["T_cn_cnm1"] = POSE.tolist()
    return yaml.dump(cameras, default_flow_style=None)


def _scalars(k, d):
    values = [*k[[0, 1, 0, 1], [0, 1, 2, 2]], *d[0]]
    return zip(("fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"), values, strict=True)


def orb_slam():
    lines = ["%YAML:1.0", 'Camera.type: "PinHole"', "Camera.width: 800", "Camera.height: 600"]
    for number, (k, d) in enumerate([(K1, D1), (K2, D2)], 1):
        lines += [f"Camera{number}.{key}: {value}" for key, value in _scalars(k, d)]
    data = np.linalg.inv(POSE).ravel().tolist()
    return "\n".join(
        [*lines, f"Stereo.T_c1_c2: !!opencv-matrix\n  rows: 4\n  cols: 4\n  dt: f\n  data: {data}\n"]
    )


def zed():
    """The lenses are those of the HD mode, and doubled for the 2K one."""
    lines = []
    for mode, scale in (("2K", 2), ("HD", 1)):
        for side, k, d in (("LEFT", K1, D1), ("RIGHT", K2, D2)):
            lines += [f"[{side}_CAM_{mode}]", *(f"{key}={value}" for key, value in _scalars(scale * k, d))]
    x, y, z = 1000 * T[:, 0]
    lines += ["[STEREO]", f"Baseline={-x}", f"TY={y}", f"TZ={z}"]
    for mode in ("2K", "HD"):
        lines += [f"{key}_{mode}={value}" for key, value in zip(("RX", "CV", "RZ"), OM, strict=True)]
    return "\n".join(lines)


MIDDLEBURY = """cam0=[1000 0 300; 0 1000 250; 0 0 1]
cam1=[1000 0 340; 0 1000 250; 0 0 1]
doffs=40
baseline=200
width=700
height=500
ndisp=70
"""


def matlab_struct(from_2022=False):
    """As `toStruct(stereoParams)` gives it."""

    def camera(k, d):
        from_one = k + np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0]])
        return {
            **({"K": from_one} if from_2022 else {"IntrinsicMatrix": from_one.T}),
            "RadialDistortion": d[:, [0, 1, 4]],
            "TangentialDistortion": d[:, 2:4],
            "ImageSize": np.array([SIZE[::-1]], float),
            "WorldPoints": np.zeros((54, 2)),
            "WorldUnits": "millimeters",
        }

    pose = {"PoseCamera2": {"R": R, "Translation": 1000 * T.T}}
    rows = {"RotationOfCamera2": R.T, "TranslationOfCamera2": 1000 * T.T}
    return {
        "CameraParameters1": camera(K1, D1),
        "CameraParameters2": camera(K2, D2),
        **(pose if from_2022 else rows),
    }


def bouguet():
    variables = {"om": OM[:, None], "R": R, "T": 1000 * T, "nx": SIZE[0], "ny": SIZE[1], "T_error": T}
    for side, k, d in (("left", K1, D1), ("right", K2, D2)):
        own = {"fc": np.diag(k)[:2], "cc": k[:2, 2], "kc": d.T, "alpha_c": 0.0, "KK": k}
        variables |= {f"{key}_{side}": value for key, value in own.items()}
        variables |= {f"Tc_{side}_1": np.ones(3), f"omc_{side}_1": np.ones(3), f"fc_{side}_error": np.ones(2)}
    return variables


def mat(path, variables):
    scipy.io.savemat(path, variables)
    return path
