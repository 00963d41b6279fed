"""DINOv2's vision transformer as an ONNX graph, made from its published weights.

Oquab et al., "DINOv2: Learning Robust Visual Features without Supervision". Its makers publish no ONNX file,
and PyTorch is gigabytes that a vehicle can do without.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from uvms_vision.arrays import Array

_OPSET, _IR_VERSION = 17, 8
"""The oldest with layer normalisation, and the newest that runs beside NumPy 1.21."""
_HEAD_WIDTH = 64
_EPSILON = 1e-6
_LEVELS = 63
"""Of a weight, each side of zero. With all of 127, a processor without VNNI overflows its 16-bit sums."""


def transformer_graph(weights: Mapping[str, Array]) -> bytes:
    """From `tokens` to their features, both (N, width). Its matrices have 8 bits, which halves the time."""
    graph, x = _Graph(weights), "tokens"
    for block in range(sum(name.endswith(".norm1.bias") for name in weights)):
        name = f"encoder.layer.{block}"
        x = graph.add("Add", x, graph.attention(graph.normalised(x, f"{name}.norm1"), name))
        x = graph.add("Add", x, graph.perceptron(graph.normalised(x, f"{name}.norm2"), name))
    return graph.finished("tokens", graph.normalised(x, "layernorm"))


class _Graph:
    """Values are known by name, and each method returns the name of its result."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights, self._width = weights, len(weights["layernorm.bias"])
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def add(self, operator: str, *inputs: str | Array, **attributes: Any) -> str:
        result = f"value{len(self._nodes)}"
        names = [one if isinstance(one, str) else self._constant(one) for one in inputs]
        self._nodes.append(helper.make_node(operator, names, [result], **attributes))
        return result

    def normalised(self, x: str, name: str) -> str:
        return self.add("LayerNormalization", x, *self._layer(name), epsilon=_EPSILON)

    def attention(self, x: str, block: str) -> str:
        def heads(part: str, order: list[int], gain: float = 1.0) -> str:
            value = self._linear(x, f"{block}.attention.attention.{part}", gain)
            split = self.add("Reshape", value, np.array([0, -1, _HEAD_WIDTH], np.int64))
            return self.add("Transpose", split, perm=order)

        queries, keys = heads("query", [1, 0, 2], _HEAD_WIDTH**-0.5), heads("key", [1, 2, 0])
        shares = self.add("Softmax", self.add("MatMul", queries, keys), axis=-1)
        mixed = self.add("Transpose", self.add("MatMul", shares, heads("value", [1, 0, 2])), perm=[1, 0, 2])
        joined = self.add("Reshape", mixed, np.array([0, -1], np.int64))
        gain = self._weights[f"{block}.layer_scale1.lambda1"]
        return self._linear(joined, f"{block}.attention.output.dense", gain)

    def perceptron(self, x: str, block: str) -> str:
        wide = self._linear(x, f"{block}.mlp.fc1")
        # GELU, spelt as the runtime recognises it and fuses it.
        root, one, half = (np.array(value, np.float32) for value in (math.sqrt(2), 1, 0.5))
        gate = self.add("Add", self.add("Erf", self.add("Div", wide, root)), one)
        gated = self.add("Mul", self.add("Mul", wide, gate), half)
        return self._linear(gated, f"{block}.mlp.fc2", self._weights[f"{block}.layer_scale2.lambda1"])

    def finished(self, first: str, last: str) -> bytes:
        ends = [
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["count", self._width])]
            for name in (first, last)
        ]
        graph = helper.make_graph(self._nodes, "dinov2", ends[0], ends[1], self._constants)
        opsets = [helper.make_opsetid("", _OPSET), helper.make_opsetid("com.microsoft", 1)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION).SerializeToString()

    def _linear(self, x: str, name: str, gain: Array | float = 1.0) -> str:
        weight, bias = self._layer(name)
        matrix, bias = np.ascontiguousarray(weight.T * gain), bias * gain
        step = np.maximum(np.abs(matrix).max(0), 1e-12) / _LEVELS
        whole, zeros = np.round(matrix / step).astype(np.int8), np.zeros(len(step), np.int8)
        return self.add("DynamicQuantizeMatMul", x, whole, step, zeros, bias, domain="com.microsoft")

    def _layer(self, name: str) -> tuple[Array, Array]:
        return self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]

    def _constant(self, value: Array) -> str:
        self._constants.append(numpy_helper.from_array(value, f"constant{len(self._constants)}"))
        return self._constants[-1].name
