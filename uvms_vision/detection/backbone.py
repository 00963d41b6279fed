"""The pretrained network that describes each patch of a picture."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError, how_to_add

PATCH = 14
"""The side of a patch, in pixels."""
WEIGHTS = "model.safetensors"

_REVISIONS = {"facebook/dinov2-small": "ed25f3a31f01632728cabb09d1542f84ab7b0056"}
"""Or a new upload would change the scores of new installs."""
_MEAN, _DEVIATION = np.array([(0.485, 0.456, 0.406), (0.229, 0.224, 0.225)], np.float32) * 255
_RESIZE_CHANNELS = 128
"""The most that OpenCV resizes at once."""


@lru_cache(maxsize=1)
def load_backbone(model: str, threads: int) -> Backbone:
    try:
        return Backbone(weights_file(model), threads)
    except ImportError as error:
        raise InputError(f"finding needs {error.name}; {how_to_add('find')}") from None


def weights_file(model: str) -> Path:
    """In the folder `model`, or else in Hugging Face's cache. Only what the cache lacks is downloaded."""
    folder = Path(model).expanduser()
    if folder.exists() or model.count("/") != 1 or model.startswith(("/", ".", "~")):
        path = folder if folder.is_file() else folder / WEIGHTS
        if not path.is_file():
            raise InputError(f"model: there is no {path}")
        return path
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    try:
        revision = _REVISIONS.get(model)
        cached = try_to_load_from_cache(model, WEIGHTS, revision=revision)
        return Path(cached if isinstance(cached, str) else hf_hub_download(model, WEIGHTS, revision=revision))
    except Exception as error:  # Its kinds of error change with its HTTP library.
        raise InputError(
            f"model: {model} is no folder, and could not be downloaded ({type(error).__name__}); "
            f"without a network, name a folder that holds its {WEIGHTS}"
        ) from None


class Backbone:
    def __init__(self, path: Path, threads: int) -> None:
        import onnxruntime
        from safetensors import SafetensorError
        from safetensors.numpy import load_file
        from threadpoolctl import ThreadpoolController

        from uvms_vision.detection.transformer import transformer_graph

        try:
            weights = {name: value.astype(np.float32) for name, value in load_file(str(path)).items()}
            graph = transformer_graph(weights)
            positions = weights["embeddings.position_embeddings"][0]
            kernels = weights["embeddings.patch_embeddings.projection.weight"]
            self._bias = weights["embeddings.patch_embeddings.projection.bias"]
            self._class_token = weights["embeddings.cls_token"][0] + positions[:1]
        except (SafetensorError, OSError, TypeError) as error:
            raise InputError(f"{path}: cannot be read as weights: {error}") from None
        except KeyError as error:
            raise InputError(f"{path}: is not a small, base or large DINOv2: it has no {error}") from None
        if "embeddings.register_tokens" in weights:
            raise InputError(f"{path}: is a DINOv2 with registers; take one without")
        side = round((len(positions) - 1) ** 0.5)
        self._positions = positions[1:].reshape(side, side, -1)
        self._projection = kernels.reshape(len(kernels), -1).T
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        self._session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
        self._pools = ThreadpoolController()

    def one_blas_thread(self) -> AbstractContextManager[object]:
        """NumPy's idle threads would spin beside the network, and double its cost."""
        return self._pools.limit(limits=1, user_api="blas")

    def describe(self, image: Image) -> Array:
        """Unit vectors, (rows, columns, width), for a BGR image whose sides are whole patches."""
        rows, columns = image.shape[0] // PATCH, image.shape[1] // PATCH
        pixels = ((image[..., ::-1] - _MEAN) / _DEVIATION).reshape(rows, PATCH, columns, PATCH, 3)
        patches = pixels.transpose(0, 2, 4, 1, 3).reshape(rows * columns, -1)
        tokens = patches @ self._projection + self._bias + self._positions_for(rows, columns)
        features = self._session.run(None, {"tokens": np.vstack([self._class_token, tokens])})[0][1:]
        return (features / np.linalg.norm(features, axis=1, keepdims=True)).reshape(rows, columns, -1)

    def _positions_for(self, rows: int, columns: int) -> Array:
        parts = np.split(self._positions, self._positions.shape[2] // _RESIZE_CHANNELS, axis=2)
        resized = [cv2.resize(part, (columns, rows), interpolation=cv2.INTER_CUBIC) for part in parts]
        return np.dstack(resized).reshape(rows * columns, -1)
