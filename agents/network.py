"""The agents' network, written once for both torch (to train) and numpy (to play).

Rows of an entity block share weights and are pooled into a context. Where each row owns a part
of the action, one shared head gives that part from the row and the context. So the weights fit
any number of cells, slices or requests.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slicegym.envs import Layout, SliceEnv


@dataclass(frozen=True)
class Architecture:
    blocks: dict[str, tuple[int, ...]]
    """The layout of the observations that the network was made for."""
    width: int
    row_width: int
    acting_block: str | None
    outputs_per_row: int
    other_outputs: int

    @classmethod
    def for_env(
        cls, env: SliceEnv, outputs: int, width: int, row_width: int, by_row: bool = True
    ) -> "Architecture":
        acting = env.action_entities if by_row and env.config.control != "full" else None
        split = divmod(outputs, env.layout.shapes[acting][0]) if acting else (0, outputs)
        return cls(dict(env.layout.shapes), width, row_width, acting, *split)

    def weight_shapes(self) -> dict[str, tuple[int, ...]]:
        width, row_width = self.width, self.row_width
        shapes: dict[str, tuple[int, ...]] = {}
        pooled = 0
        for name, shape in self.blocks.items():
            shapes[f"{name}_mean"] = shapes[f"{name}_scale"] = (shape[-1],)
            pooled += 2 * row_width if len(shape) == 2 else shape[0]
        layers = {f"{n}_rows": (s[1], row_width) for n, s in self.blocks.items() if len(s) == 2}
        layers |= {"pool": (pooled, width), "context": (width, width)}
        if self.acting_block:
            layers |= {
                "head_context": (width, row_width),
                "head_rows": (row_width, row_width),
                "out_rows": (row_width, self.outputs_per_row),
                "out_direct": (self.blocks[self.acting_block][1], self.outputs_per_row),
            }
        if self.other_outputs:
            layers["out"] = (width, self.other_outputs)
        for name, shape in layers.items():
            shapes[f"{name}_weight"], shapes[f"{name}_bias"] = shape, shape[1:]
        return shapes

    def fits(self, layout: Layout) -> bool:
        """Whether `layout` differs in its numbers of rows at most."""
        return _features(self.blocks) == _features(layout.shapes)


def _features(blocks: Mapping[str, tuple[int, ...]]) -> list[tuple[str, int, int]]:
    return [(name, len(shape), shape[-1]) for name, shape in blocks.items()]


def forward(
    xp: Any, architecture: Architecture, weights: Mapping[str, Any], blocks: Mapping[str, Any]
) -> Any:
    """The outputs for one unpacked observation or a batch. `xp` is numpy or torch."""

    def layer(name: str, inputs: Any) -> Any:
        weight, bias = weights[f"{name}_weight"], weights[f"{name}_bias"]
        return (
            inputs @ weight + bias if xp is np else xp.nn.functional.linear(inputs, weight.T, bias)
        )

    def relu(values: Any) -> Any:
        return np.maximum(values, 0) if xp is np else values.relu()

    def highest(values: Any) -> Any:
        if xp is np or not values.requires_grad:
            return xp.amax(values, -2)
        # The same as a pooling layer, whose gradient is four times as fast.
        image = values[:, :, None].permute(0, 3, 1, 2)
        return xp.nn.functional.max_pool2d(image, (values.shape[1], 1)).flatten(1)

    inputs, rows, pooled = {}, {}, []
    for name, shape in architecture.blocks.items():
        inputs[name] = (blocks[name] - weights[f"{name}_mean"]) * weights[f"{name}_scale"]
        if len(shape) == 2:
            rows[name] = relu(layer(f"{name}_rows", inputs[name]))
            pooled += [rows[name].sum(-2) / rows[name].shape[-2], highest(rows[name])]
        else:
            pooled.append(inputs[name])
    context = relu(layer("context", relu(layer("pool", xp.concatenate(pooled, -1)))))

    outputs = []
    if acting := architecture.acting_block:
        hidden = layer("head_rows", rows[acting]) + layer("head_context", context)[..., None, :]
        by_row = layer("out_rows", relu(hidden)) + layer("out_direct", inputs[acting])
        outputs.append(by_row.reshape(*by_row.shape[:-2], -1))
    if architecture.other_outputs:
        outputs.append(layer("out", context))
    return xp.concatenate(outputs, -1)
