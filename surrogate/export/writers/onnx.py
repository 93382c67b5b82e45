"""An ONNX model. A node that depends on the design is a tensor (rows, size), and a constant is (size,)."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from surrogate.export.description import Description
from surrogate.export.errors import too_large
from surrogate.export.graph import COINCIDENT, Node, ordered

OPSET, IR_VERSION = 17, 8  # those of ONNX 1.12, which runtimes since 2022 read
MOST_BYTES = 2**31 - 2**24  # a protocol buffer holds under 2 GiB, and the nodes need some room
_SAME = {
    "add": "Add",
    "subtract": "Sub",
    "multiply": "Mul",
    "divide": "Div",
    "minimum": "Min",
    "maximum": "Max",
}
_SAME |= {name: name.title() for name in ("abs", "sqrt", "exp", "log", "sin")}


def write(description: Description, stem: str) -> tuple[bytes, list[str]]:
    builder = _Builder()
    for node in ordered([description.value, description.outside]):
        builder.translate(node)
    if (size := sum(len(table.raw_data) for table in builder.tables.values())) > MOST_BYTES:
        raise too_large("ONNX", f"its numbers take {size / 2**30:.1f} GiB, and the limit is 2")
    flags = builder.add("Squeeze", builder.names[description.outside], builder.table([1], np.int64))
    builder.nodes.append(helper.make_node("Identity", [builder.names[description.value]], ["y"]))
    builder.nodes.append(helper.make_node("Cast", [flags], ["outside"], to=TensorProto.BOOL))
    inputs, outputs = description.inputs, description.outputs
    graph = helper.make_graph(
        builder.nodes,
        stem.encode(errors="replace").decode(),
        [helper.make_tensor_value_info("x", TensorProto.DOUBLE, ["rows", len(inputs)])],
        [
            helper.make_tensor_value_info("y", TensorProto.DOUBLE, ["rows", len(outputs)]),
            helper.make_tensor_value_info("outside", TensorProto.BOOL, ["rows"]),
        ],
        list(builder.tables.values()),
    )
    model = helper.make_model(
        graph,
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="voropt",
        doc_string=" ".join([description.origin, *description.notes]),
    )
    about = {"inputs": [one._asdict() for one in inputs], "outputs": [one._asdict() for one in outputs]}
    helper.set_model_props(model, {key: json.dumps(value) for key, value in about.items()})
    return model.SerializeToString(), []


class _Builder:
    """The ONNX `nodes` and `tables` so far, and the `names` of the tensors of the graph's own nodes."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.tables: dict[tuple[Any, ...], Any] = {}
        self.names: dict[Node, str] = {}
        self._count = 0

    def add(self, operator: str, *given: str, **attributes: Any) -> str:
        self.nodes.append(helper.make_node(operator, given, [name := self._new()], **attributes))
        return name

    def table(self, values: Any, kind: type = np.float64) -> str:
        array: np.ndarray = np.array(values, kind)
        if (key := (kind, array.shape, array.tobytes())) not in self.tables:
            self.tables[key] = numpy_helper.from_array(array, self._new())
        return self.tables[key].name

    def translate(self, node: Node) -> None:
        if node.operation != "constant":  # which becomes a table only if it is used as one
            self.names[node] = self._translated(node)

    def _new(self) -> str:
        self._count += 1
        return f"t{self._count}"

    def _tensor(self, node: Node) -> str:
        return self.table(node.data) if node.operation == "constant" else self.names[node]

    def _by_row(self, node: Node) -> str:
        """A constant is repeated for each row."""
        if node.operation != "constant":
            return self.names[node]
        shape = self.add("Concat", self.add("Shape", "x", end=1), self.table([node.size], np.int64), axis=0)
        return self.add("Expand", self.table(node.data), shape)

    def _translated(self, node: Node) -> str:
        add, arguments = self.add, node.arguments
        match node.operation:
            case "input":
                return "x"
            case "if_less":
                a, b, then, otherwise = map(self._tensor, arguments)
                return add("Where", add("Less", a, b), then, otherwise)
            case "sum":
                return add("ReduceSum", self.names[arguments[0]], self.table([1], np.int64))
            case "average":
                return add("ReduceSum", add("Mul", *map(self._tensor, arguments)), self.table([1], np.int64))
            case "least" | "most":
                operator = "ReduceMin" if node.operation == "least" else "ReduceMax"
                return add(operator, self.names[arguments[0]], axes=[1])
            case "join":
                return add("Concat", *map(self._by_row, arguments), axis=1)
            case "take":
                vector, places = arguments
                if places.operation == "constant":
                    return add("Gather", self.names[vector], self.table(places.data, np.int64), axis=1)
                whole = add("Cast", self.names[places], to=TensorProto.INT64)
                if vector.operation == "constant":
                    return add("Gather", self.table(vector.data), whole)
                return add("GatherElements", self.names[vector], whole, axis=1)
            case "product":
                return add("MatMul", self.names[arguments[0]], self.table(node.data.T))
            case "distances":
                return self._scan(node, node.data.T, self._add_square)
            case "depths":
                deepest = self._scan(node, node.data, lambda *step: self._deepen(node, *step))
                return add("Min", deepest, self.table(1.0))
        return add(_SAME[node.operation], *map(self._tensor, arguments))

    def _scan(self, node: Node, table: np.ndarray, step: Callable[[str, str, str], str]) -> str:
        """From zeros, state = step(state, column j of the node's argument, row j of `table`) for each j.

        A loop needs no more memory than its result. All pairs at once would take gigabytes for a long batch.
        """
        shape = self.add("Concat", self.add("Shape", "x", end=1), self.table([node.size], np.int64), axis=0)
        zeros = self.add("Expand", self.table(0.0), shape)
        columns = self.add("Transpose", self.names[node.arguments[0]])
        outer, self.nodes, given = self.nodes, [], [self._new() for _ in range(3)]
        result = step(given[0], self.add("Unsqueeze", given[1], self.table([1], np.int64)), given[2])
        ends = [
            [helper.make_tensor_value_info(n, TensorProto.DOUBLE, None) for n in own]
            for own in (given, [result])
        ]
        body, self.nodes = helper.make_graph(self.nodes, self._new(), *ends), outer
        return self.add("Scan", zeros, columns, self.table(table), body=body, num_scan_inputs=2)

    def _add_square(self, total: str, coordinate: str, of_points: str) -> str:
        offsets = self.add("Sub", coordinate, of_points)
        return self.add("Add", total, self.add("Mul", offsets, offsets))

    def _deepen(self, node: Node, deepest: str, to_site: str, site: str) -> str:
        add, offsets = self.add, self.add("Sub", self.table(node.data), site)
        apart = add("ReduceSum", add("Mul", offsets, offsets), self.table([1], np.int64), keepdims=0)
        half = add("Where", add("Less", self.table(COINCIDENT), apart), self.table(0.5), self.table(0.0))
        rate = add("Div", half, add("Max", apart, self.table(COINCIDENT)))
        nearer = add("Sub", self.names[node.arguments[0]], to_site)
        return add("Max", deepest, add("Add", add("Mul", nearer, rate), half))
