"""Place recognition by a bag of visual words (Sivic and Zisserman; Nistér and Stewénius)."""

from math import inf, isqrt
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.messages import Image
from flow_components.vision.camera_motion import FEWEST_MATCHES
from flow_components.vision.features import (
    Descriptors,
    FeatureCount,
    Features,
    Method,
    find_features,
    match_features,
    nearest_descriptors,
)
from flow_components.vision.messages import Recognition
from flow_components.vision.opencv import opencv

_Bag = NDArray[np.float32]

_MOST_BRANCHES = 64
_EXAMPLES_A_WORD = 4
_MOST_EXAMPLES = 30_000
_ROUNDS = 4  # of k-means
_CANDIDATES = 3


class Vocabulary:
    """A tree of two levels, grown by k-means, with up to 4,096 words for its leaves."""

    def __init__(self, examples: Descriptors, method: Method, rng: np.random.Generator) -> None:
        self._method, self._rng = method, rng
        self._fan = min(max(isqrt(len(examples) // _EXAMPLES_A_WORD), 1), _MOST_BRANCHES)
        self._branches = self._k_means(examples)
        branch = self._nearest(examples, self._branches)
        self._leaves = [
            self._k_means(np.vstack([centre, examples[branch == index]]))
            for index, centre in enumerate(self._branches)
        ]

    def count_words(self, view: Features) -> _Bag:
        """How many of its descriptors are nearest to each word."""
        descriptors = view.descriptors
        branch = self._nearest(descriptors, self._branches)
        words = branch * self._fan
        for index in np.unique(branch):
            here = branch == index
            words[here] += self._nearest(descriptors[here], self._leaves[index])
        return np.bincount(words, minlength=self._fan**2).astype(np.float32)

    def _nearest(self, descriptors: Descriptors, centres: Descriptors) -> NDArray[np.intp]:
        if not len(descriptors):
            return np.zeros(0, np.intp)
        return nearest_descriptors(descriptors, centres, self._method)[1][:, 0]

    def _k_means(self, examples: Descriptors) -> Descriptors:
        """The rounded mean of ORB's bits is a vote of the majority on each."""
        is_binary = self._method == "orb"
        values = np.unpackbits(examples, axis=1) if is_binary else examples
        centres = examples[self._rng.permutation(len(examples))[: self._fan]]
        for _ in range(_ROUNDS):
            cluster = self._nearest(examples, centres)
            used, sizes = np.unique(cluster, return_counts=True)
            ordered = values[np.argsort(cluster, kind="stable")]
            sums = np.add.reduceat(ordered, sizes.cumsum() - sizes, dtype=np.int32)
            means = np.rint(sums / sizes[:, None]).astype(np.uint8)
            centres[used] = np.packbits(means, axis=1) if is_binary else means
        return centres


class PlaceMemory:
    """Views that can be searched by their words.

    It needs no training beforehand: the vocabulary is learnt anew whenever the views have doubled.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._views: list[Features] = []
        self._rng = rng
        self._vocabulary: Vocabulary | None = None
        self._bags = np.zeros((0, 0), np.float32)

    def __len__(self) -> int:
        return len(self._views)

    def add(self, view: Features) -> None:
        """A view with too few features to be matched is not kept."""
        if len(view.pixels) < FEWEST_MATCHES:
            return
        self._views.append(view)
        if self._vocabulary is None or len(self._views) > len(self._bags):
            self._learn()
        else:
            self._bags[len(self._views) - 1] = self._bag(self._vocabulary.count_words(view))

    def _similarities(self, view: Features) -> _Bag:
        """To each view that is kept: the overlap of their words, weighted by rarity (tf-idf)."""
        if self._vocabulary is None:
            return np.zeros(0, np.float32)
        bag = self._bag(self._vocabulary.count_words(view))
        words = np.flatnonzero(bag)
        return np.asarray(np.minimum(self._bags[: len(self._views), words], bag[words]).sum(axis=1))

    def recognize(
        self, view: Features, before: float = inf, min_matches: int = 40
    ) -> Recognition | None:
        """Of the three likeliest views stamped up to `before`, the first that RANSAC bears out."""
        similarities = self._similarities(view)
        likeliest = np.argsort(-similarities, kind="stable")
        for index in [i for i in likeliest if self._views[i].stamp <= before][:_CANDIDATES]:
            matches = len(match_features(self._views[index], view).later)
            if matches >= min_matches:
                return Recognition(
                    stamp=view.stamp,
                    earlier_stamp=self._views[index].stamp,
                    similarity=float(similarities[index]),
                    matches=matches,
                )
        return None

    def _learn(self) -> None:
        descriptors = np.vstack([view.descriptors for view in self._views])
        examples = descriptors[self._rng.permutation(len(descriptors))[:_MOST_EXAMPLES]]
        self._vocabulary = Vocabulary(examples, self._views[0].method, self._rng)
        counts = np.array([self._vocabulary.count_words(view) for view in self._views])
        self._rarity = np.log((len(counts) + 1) / (counts > 0).sum(axis=0).clip(1)).astype("f4")
        self._bags = np.vstack([self._bag(counts), np.zeros_like(counts)])

    def _bag(self, counts: _Bag) -> _Bag:
        weighted = counts * self._rarity
        return np.asarray(weighted / weighted.sum(axis=-1, keepdims=True).clip(1e-9))


class ViewRecognizer(flow.Component):
    """Remember what the camera sees, and say when it sees a place again."""

    method: Method = "orb"
    """ORB is several times quicker, and SIFT bears a greater change of view."""
    feature_count: FeatureCount = 800
    """How many features are taken from each picture."""
    period: Annotated[float, flow.Bounds(ge=0)] = 1.0
    """Seconds between the pictures that are used."""
    min_age: Annotated[float, flow.Bounds(ge=0)] = 20.0
    """Seconds. A more recent view is the same visit, and not a revisit."""
    min_matches: Annotated[int, flow.Bounds(ge=FEWEST_MATCHES)] = 40
    """Features that one motion must explain."""
    capacity: Annotated[int, flow.Bounds(ge=1, le=20_000)] = 2000
    """Views. Later ones are looked up, but not remembered."""

    image = flow.Input(Image, keep=4)
    """Pictures. A calibration makes the check stricter."""
    recognized = flow.Output(Recognition)
    """For each picture that is recognized."""

    def start(self) -> None:
        opencv()
        self._memory = PlaceMemory(self.rng)
        self._last = -inf

    @flow.on(image)
    def look(self, image: Image) -> None:
        if abs(image.stamp - self._last) < self.period - 1e-6:
            return
        self._last = image.stamp
        view = find_features(image, self.method, self.feature_count)
        if found := self._memory.recognize(view, view.stamp - self.min_age, self.min_matches):
            self.recognized.send(found)
        if len(self._memory) < self.capacity:
            self._memory.add(view)
            if len(self._memory) == self.capacity:
                self.log.warning(f"{self.capacity} views are kept, and no more: raise capacity")
