import sys

import numpy as np
import pytest

import flow
from flow.testing import Harness, assert_replays, run_graph
from flow_components.learning import Vector
from flow_components.learning.neural_network import NeuralNetwork
from flow_components.messages import Image
from flow_components.vision import encode_jpeg

onnx = pytest.importorskip("onnx")
pytest.importorskip("onnxruntime")

PIXELS = np.random.default_rng(0).integers(0, 256, (4, 6, 3), np.uint8)
SUM = "(float[1,2] x, float[1,2] h) => (float[1,2] hn, float[1,2] y) {hn = Add(x, h) y = Neg(hn)}"


class Counter(flow.Component):
    vector = flow.Output(Vector)

    @flow.every(0.1)
    def count(self):
        self.vector.send(Vector(stamp=self.now, values=np.float32([1, 2])))


@pytest.fixture
def model(tmp_path):
    def write(text, weights=None, **saving):
        header = '<ir_version: 8, opset_import: ["": 17, "ai.onnx.ml": 3]>'
        built = onnx.parser.parse_model(f"{header} net {text}")
        for name, array in (weights or {}).items():
            built.graph.initializer.append(onnx.numpy_helper.from_array(np.float32(array), name))
        onnx.save(built, tmp_path / "net.onnx", **saving)
        return tmp_path / "net.onnx"

    return write


def identity(shape, kind="float"):
    return f"({kind}{shape} x) => ({kind}{shape} y) {{y = Identity(x)}}"


def answer(node, *values, stamp=0.0):
    node.feed("vector", Vector(stamp=stamp, values=np.float32(values)))
    return node.sent("output")[-1].values.tolist()


def seen(path, image=None, **parameters):
    node = Harness(NeuralNetwork, model=path, **parameters)
    node.feed("image", image or Image(stamp=3.0, pixels=PIXELS))
    assert node.sent("output")[0].stamp == 3.0
    return node.sent("tensors")[0].arrays[0]


@pytest.mark.parametrize(
    ("shape", "kind", "expected"),
    [
        ("[N,4]", "float", (1, 4)),
        ("[N,2]", "double", (2, 2)),
        ("[N,M]", "int64", (1, 4)),
        ("[1,1,4]", "float16", (1, 1, 4)),
    ],
)
def test_a_vector_takes_the_shape_and_type_of_the_input(model, shape, kind, expected):
    node = Harness(NeuralNetwork, model=model(identity(shape, kind)))
    assert answer(node, 1, 2, 3, 4) == [1, 2, 3, 4]
    assert node.sent("tensors")[0].arrays[0].shape == expected


def test_several_inputs_share_the_vector_or_are_constant(model):
    path = model("(float[2] a, float b, float[1] c) => (float[2] y) {t = Mul(a, b) y = Add(t, c)}")
    assert answer(Harness(NeuralNetwork, model=path), 1, 2, 10, 5) == [15, 25]
    assert answer(Harness(NeuralNetwork, model=path, constants={"b": 3}), 1, 2, 5) == [8, 11]


def test_an_lstm_run_step_by_step_matches_its_equations(model):
    rng = np.random.default_rng(0)
    w, r = rng.normal(size=(12, 2)), rng.normal(size=(12, 3))
    path = model(
        "(float[T,N,2] x, float[1,N,3] h0, float[1,N,3] c0)"
        " => (float[T,1,N,3] y, float[1,N,3] hn, float[1,N,3] cn)"
        ' {y, hn, cn = LSTM<hidden_size=3>(x, w, r, "", "", h0, c0)}',
        {"w": w[None], "r": r[None]},
    )
    node = Harness(NeuralNetwork, model=path, state={"h0": "hn", "c0": "cn"})
    h = c = np.zeros(3)
    for x in rng.normal(size=(8, 2)):
        gates = (w @ x + r @ h).reshape(4, 3)
        inward, outward, keep = 1 / (1 + np.exp(-gates[:3]))
        c = keep * c + inward * np.tanh(gates[3])
        h = outward * np.tanh(c)
        assert answer(node, *x) == pytest.approx(h, abs=1e-5)


def test_state_starts_afresh_after_a_gap_or_a_nan(model):
    settings = {"state": {"h": "hn"}, "constants": {"h": (0, 10)}, "forget_after": 1}
    node = Harness(NeuralNetwork, model=model(SUM), **settings)
    sums = [answer(node, 1, 1, stamp=stamp) for stamp in (0, 0.5, 2)]
    assert sums == [[-1, -11], [-2, -12], [-1, -11]]
    assert np.isnan(answer(node, np.nan, 1, stamp=2)[0])
    assert answer(node, 1, 1, stamp=2) == [-1, -11]


def test_a_picture_is_laid_out_and_scaled_as_the_model_wants(model):
    planes = PIXELS.transpose(2, 0, 1)
    assert seen(model(identity("[1,3,4,6]"))) == pytest.approx(planes[None] / 255)
    assert seen(model(identity("[N,C,H,W]")), scale=1) == pytest.approx(planes[None])
    assert seen(model(identity("[3,H,W]")), scale=1, bgr=True) == pytest.approx(planes[::-1])
    assert np.array_equal(seen(model(identity("[N,H,W,3]", "uint8"))), PIXELS[None])
    normal = seen(model(identity("[1,4,6,3]")), mean=(0.1, 0.2, 0.3), std=0.5)
    assert normal[0] == pytest.approx((PIXELS / 255 - (0.1, 0.2, 0.3)) / 0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "size"), [("[1,1,4,6]", None), ("[N,4,6]", None), ("[N,24]", (6, 4))]
)
def test_a_model_that_takes_grey_is_given_the_brightness(model, shape, size):
    grey = seen(model(identity(shape)), scale=1, size=size)
    assert grey.ravel() == pytest.approx((PIXELS @ (0.299, 0.587, 0.114)).ravel(), abs=0.51)


def test_a_jpeg_is_stretched_to_the_models_size(model):
    pixels = np.zeros((48, 64, 3), np.uint8)
    pixels[:, 32:, 0] = 255
    image = Image(stamp=3.0, jpeg=encode_jpeg(pixels))
    red = seen(model(identity("[1,3,5,8]")), image)[0, 0]
    assert red[:, [0, -1]] == pytest.approx(np.array([[0, 1]] * 5), abs=0.03)


def test_a_picture_goes_with_the_latest_vector(model):
    path = model("(float[1] k, float[1,3,4,6] x) => (float[1,3,4,6] y) {y = Mul(x, k)}")
    node = Harness(NeuralNetwork, model=path, scale=1)
    node.feed("image", Image(stamp=0.0, pixels=PIXELS))
    node.feed("vector", Vector(stamp=1.0, values=np.float32([2])))
    node.feed("image", Image(stamp=2.0, pixels=PIXELS))
    assert [(v.stamp, v.values.sum()) for v in node.sent("output")] == [(2, 2 * PIXELS.sum())]


def test_a_classifiers_list_of_scores_becomes_an_array(model):
    zipped = "ai.onnx.ml.ZipMap<classlabels_int64s=[4, 7]>(x)"
    path = model(f"(float[1,2] x) => (seq(map(int64, float)) y) {{y = {zipped}}}")
    assert answer(Harness(NeuralNetwork, model=path), 0.25, 0.75) == [0.25, 0.75]


def test_a_run_with_state_chance_and_outside_weights_replays_without_its_files(
    model, graph, tmp_path
):
    path = model(
        "(float[1,2] x, float[1,300] h) => (float[1,300] hn)"
        " {t = MatMul(x, w) n = RandomNormalLike(t) u = Add(t, n) hn = Add(u, h)}",
        {"w": np.ones((2, 300))},
        save_as_external_data=True,
        location="net.data",
    )
    file = graph("""
        nodes:
          counter: {use: Counter}
          net: {use: NeuralNetwork, params: {model: net.onnx, state: {h: hn}}, inputs: {vector: counter.vector}}
    """)  # noqa: E501
    run = run_graph(file, duration=1.05, out=tmp_path / "run")
    last = run.sent("net.output")[-1].values
    assert (last.mean(), last.var()) == pytest.approx((30, 10), rel=0.3)
    path.unlink()
    (tmp_path / "net.data").unlink()
    assert assert_replays(run).verdict == "identical"


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"state": {"g": "hn"}}, "has no input g\n  it has x, h"),
        ({"state": {"h": "h1"}}, "has no output h1"),
        ({"result": "z"}, "has no output z"),
        ({"constants": {"h": (1, 2, 3)}}, r"3 numbers do not fit the model's input h \[1, 2\]"),
    ],
)
def test_settings_that_do_not_fit_the_model_are_refused(model, parameters, message):
    with pytest.raises(flow.InputError, match=message):
        Harness(NeuralNetwork, model=model(SUM), **parameters)


def test_a_vector_that_does_not_fit_fails_the_run_with_the_fix(model):
    node = Harness(NeuralNetwork, model=model(SUM))
    node.feed("vector", Vector(stamp=0.0, values=np.float32([1, 2])))
    assert "x [1, 2], h [1, 2]\n  name those that are recurrent under `state`" in node.failure


@pytest.mark.parametrize("length", [0, 1, 40])
def test_a_model_that_is_cut_short_is_refused(model, length):
    path = model(SUM)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(flow.InputError, match=r"net\.onnx: this is no model"):
        Harness(NeuralNetwork, model=path)


def test_weights_outside_the_models_folder_are_not_read(model):
    text = "(float[300] x) => (float[300] y) {y = Add(x, w)}"
    path = model(text, {"w": np.ones(300)}, save_as_external_data=True, location="abcnet.data")
    path.write_bytes(path.read_bytes().replace(b"abcnet", b"../net"))
    with pytest.raises(flow.InputError, match="outside its own folder"):
        Harness(NeuralNetwork, model=path)


def test_without_onnxruntime_it_says_what_to_install(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(flow.InputError, match="pip install onnxruntime"):
        Harness(NeuralNetwork, model=model(SUM))
