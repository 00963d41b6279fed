"""Print the package's requirements that this Python cannot import, for pip to add beside a system ROS 2."""

from importlib.util import find_spec

MODULES = {
    "aiohttp": "aiohttp",
    "av": "av",
    "cv2": "opencv-contrib-python-headless",
    "distributed": "dask[distributed]",
    "huggingface_hub": "huggingface_hub",
    "mcap": "mcap",
    "PIL": "pillow",
    "onnx": "onnx",
    "onnxruntime": "onnxruntime",
    "pymavlink": "pymavlink",
    "rosbags": "rosbags",
    "safetensors": "safetensors",
    "scipy": "scipy",
    "threadpoolctl": "threadpoolctl",
    "tqdm": "tqdm",
    "transforms3d": "transforms3d",
    "yaml": "pyyaml",
}

if __name__ == "__main__":
    import numpy

    print(f"numpy=={numpy.__version__}")
    for module, requirement in MODULES.items():
        if find_spec(module) is None:
            print(requirement)
