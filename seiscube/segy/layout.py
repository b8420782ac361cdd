"""What the traces form, and which header words place each of them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seiscube.errors import SeiscubeError
from seiscube.segy import positions, words
from seiscube.segy.findings import counted, option
from seiscube.segy.keys import Keys, Lattice
from seiscube.segy.traces import Traces, is_whole
from seiscube.segy.words import HEADER_SIZE, Word

# Where vendors put line numbers, inline first. Shots and channels also form a grid at the second
# kind, and so do any two words that are not listed, so those need support.
_USUAL_PAIRS = ((5, 21), (9, 21), (181, 185), (213, 217), (221, 21), (221, 225))
_DOUBTFUL_PAIRS = ((9, 13), (17, 13), (17, 25), (17, 21))
_FIRST_FREE_BYTE = 181
_NAME_THE_BYTES = f"{option('inline_byte')} and {option('crossline_byte')}"
_AS_RECORDED = (1, 5)  # sorting codes


@dataclass(frozen=True)
class Layout:
    """``keys`` number the ``dims``, and gathers add a trace dimension. No keys mean file order."""

    kind: str
    dims: tuple[str, ...]
    keys: Keys | None
    evidence: str


def find_layout(traces: Traces) -> Layout:
    layout = _Detector(traces).layout()
    traces.findings.evidence.append(layout.evidence)
    return layout


class _Detector:
    def __init__(self, traces: Traces) -> None:
        self.traces, self.options = traces, traces.options
        self.doubts = traces.findings.doubts
        self.offsets = positions.offset_words(traces)
        self.sorting = traces.binary(words.SORTING)
        self.bytes_given = bool(self.options.inline_byte or self.options.crossline_byte)

    def layout(self) -> Layout:
        options = self.options
        if options.layout == "cube":
            return self._cube(self._required_grid(), "as asked")
        if options.gather_by == "bin":
            return self._binned(self._required_grid(), "as asked")
        if options.gather_by:
            keys = self._required(self._shots if options.gather_by == "shot" else self._cdps)
            return Layout("gathers", (options.gather_by,), keys, f"Gathers by {keys}, as asked.")
        if options.layout == "gathers":
            return self._required_gathers()
        if options.layout == "line":
            return self._required_line()
        if self.bytes_given:
            return self._on_grid(self._required_grid(), "as asked")
        if self.traces.are_junk:
            return self._named_grid() or _FILE_ORDER
        return (
            self._named_grid()
            or self._supported_stack()
            or self._stepping_line()
            or self._gathers_with_offsets()
            or self._other_cube()
            or self._gathers_without_offsets()
            or self._last_resort()
        )

    # The words that the rules look at.

    @cached_property
    def _standard(self) -> Keys:
        traces = self.traces
        return Keys(
            traces, traces.key("inline", words.INLINE), traces.key("crossline", words.CROSSLINE)
        )

    @cached_property
    def _cdps(self) -> Keys:
        return Keys(self.traces, self.traces.key("cdp", words.CDP))

    @cached_property
    def _shots(self) -> Keys:
        records = Keys(self.traces, self.traces.key("shot", words.SHOT))
        if self.options.shot_byte or (_is_used(records) and records.cells > 1):
            return records
        # Some writers number shots only as source points. Others put the receiver's station there.
        points = Keys(self.traces, self.traces.typed(words.SOURCE_POINT.byte))
        if _is_used(points) and points.repeats_throughout and points.is_contiguous:
            channels = Keys(self.traces, words.CHANNEL)
            if not _is_used(records) or channels.repeats_throughout:
                return points
        return records

    def _fits(self, keys: Keys) -> bool:
        return keys.are_whole and keys.cells <= self.options.grid_ratio * self.traces.count

    def _pair(self, first: int, second: int) -> Keys | None:
        """The pair of words, unless a sample of the traces already shows that it is no grid."""
        pair = self.traces.typed(first), self.traces.typed(second)
        if pair[0].overlaps(pair[1]) or not self._fits(Keys(self.traces, *pair, sampled=True)):
            return None
        keys = Keys(self.traces, *pair)
        return keys if self._fits(keys) else None

    @cached_property
    def _named_pairs(self) -> list[tuple[Keys, str]]:
        named = self.traces.named_bytes
        hinted = itertools.islice(itertools.product(named["inline"], named["crossline"]), 9)
        pairs = [
            (keys, "which the text header names")
            for keys in itertools.starmap(self._pair, hinted)
            if keys and keys.cells > 1
        ]
        if self._fits(self._standard) and self._standard.cells > 1:
            pairs.append((self._standard, "the standard place"))
        # A range such as "inlines 1-5" reads like a byte, so a hint yields to a better grid.
        return sorted(pairs, key=lambda pair: (not pair[0].covers_area, not pair[0].nearly_unique))

    # Rule 1: a grid at 189/193, or where the text header says.

    def _named_grid(self) -> Layout | None:
        for keys, why in self._named_pairs:
            if keys.width == 1 and not all(
                lattice.first or lattice.size > 1 for lattice in keys.lattices
            ):
                continue  # one word in use is no grid: it may be a station or a static
            if keys.look_like_positions:
                if self._other_grid or self._stepping_line():
                    continue
                self.doubts.append(
                    f"The line numbers at {keys} ({keys.ranges}) look like positions, but no "
                    f"other words form a grid. {_NAME_THE_BYTES} name the right ones."
                )
            is_prestack = keys.repeats_throughout and keys.vary_within(self.offsets)
            if not (keys.nearly_unique or is_prestack or self.options.duplicates) and (
                self._stepping_line() or self._other_grid
            ):
                continue
            return self._on_grid(keys, why)
        return None

    def _on_grid(self, keys: Keys, why: str) -> Layout:
        if keys.repeats_throughout and not self.options.duplicates:
            return self._binned(keys, why)
        return self._along(keys, why) if keys.width == 1 else self._cube(keys, why)

    def _cube(self, keys: Keys, why: str) -> Layout:
        return Layout("cube", ("inline", "crossline"), keys, f"A grid at {keys}, {why}.")

    def _varying(self, keys: Keys) -> Keys:
        return Keys(self.traces, keys.words[0 if keys.lattices[0].size > 1 else 1])

    def _along(self, keys: Keys, why: str) -> Layout:
        along = self._varying(keys)
        evidence = f"The grid at {keys}, {why}, is one line wide ({keys.ranges}): cdp is {along}."
        return Layout("line", ("cdp",), along, evidence)

    def _binned(self, keys: Keys, why: str) -> Layout:
        evidence = f"The cells of the grid at {keys}, {why}, hold gathers"
        if keys.width == 1 and self.options.gather_by != "bin":
            return Layout("gathers", ("cdp",), self._varying(keys), f"{evidence} along one line.")
        return Layout("gathers", ("inline", "crossline"), keys, f"{evidence}.")

    # Rule 2: a CDP number that steps.

    def _supported_stack(self) -> Layout | None:
        """A cube often numbers its CDPs right through. Its positions tell it from a line."""
        if self.sorting != words.STACKED and self.offsets.min() != self.offsets.max():
            return None
        if self._other_grid and positions.fit_area(self.traces, self._other_grid[0].words):
            return self._other_cube()
        return None

    def _stepping_line(self, any_offsets: bool = False) -> Layout | None:
        cdps = self._cdps
        if not (_is_used(cdps) and self._fits(cdps) and cdps.nearly_unique) or self._is_spoilt_grid:
            return None
        steps = np.diff(cdps.codes)
        is_steady = cdps.cells <= 2 * cdps.count or (steps >= 0).all() or (steps <= 0).all()
        if not is_steady or (
            self._offsets_vary and self.sorting != words.STACKED and not any_offsets
        ):
            return None
        self._doubt_area()
        return Layout("line", ("cdp",), cdps, f"A CDP number that steps steadily at {cdps}.")

    @cached_property
    def _offsets_vary(self) -> bool:
        """A stack may keep its mean offset, but does not also repeat shots."""
        shots = self._shots
        if self.offsets.min() == self.offsets.max():
            return False
        return not shots.are_whole or (shots.repeats_throughout and shots.vary_within(self.offsets))

    @cached_property
    def _is_spoilt_grid(self) -> bool:
        """Whether 189/193 would be a grid but for some wild numbers."""
        keys = self._standard
        if not keys.are_whole or self._fits(keys):
            return False
        return keys.nearly_unique and keys.covers_area and max(keys.distinct) < keys.count

    def _doubt_area(self) -> None:
        doubt = (
            "The traces are read as a line, but their positions cover an area. If this is a cube, "
            f"give {_NAME_THE_BYTES}."
        )
        if doubt not in self.doubts and positions.cover_area(self.traces):
            self.doubts.append(doubt)

    # Rule 3: shots or CDPs with offsets.

    def _gathers_with_offsets(self) -> Layout | None:
        groups = {
            dim: keys
            for dim, keys in (("shot", self._shots), ("cdp", self._cdps))
            if _is_used(keys) and keys.repeats_throughout and keys.vary_within(self.offsets)
        }
        if not groups or self._is_spoilt_grid:
            return None
        dim = next(iter(groups)) if len(groups) == 1 else self._sort_order()
        evidence = f"The offsets vary within each {dim} at {groups[dim]}."
        return Layout("gathers", (dim,), groups[dim], evidence)

    def _sort_order(self) -> str:
        shots, cdps = self._shots, self._cdps
        if shots.cells == cdps.cells == 1:
            return "cdp" if self.sorting == 2 else "shot"
        if shots.cells == 1:  # one shot, or a word that was never filled in?
            has_channels = Keys(self.traces, words.CHANNEL).folds.max() == 1
            return "shot" if has_channels and self.sorting in _AS_RECORDED else "cdp"
        if cdps.cells == 1 or shots.is_contiguous:
            return "shot"
        return "cdp"

    # Rule 4: a grid elsewhere.

    def _other_cube(self) -> Layout | None:
        if not self._other_grid:
            return None
        keys, why = self._other_grid
        if tuple(word.byte for word in keys.words) not in (*_USUAL_PAIRS, *_DOUBTFUL_PAIRS):
            self.doubts.append(
                f"The grid is at {keys}, an unusual place, and the slower word is taken for the "
                f"inline. {_NAME_THE_BYTES} confirm or swap them."
            )
        return self._on_grid(keys, why)

    @cached_property
    def _other_grid(self) -> tuple[Keys, str] | None:
        found = []
        for keys, needs_support in self._grids():
            if positions.fit_area(self.traces, keys.words):
                return keys, "whose cells the positions fit"
            if self.sorting == words.STACKED:
                found.append((keys, "in a file whose sorting code says stacked"))
            elif not needs_support:
                found.append((keys, "the first pair of words that forms one"))
        return found[0] if found else None

    def _grids(self) -> Iterator[tuple[Keys, bool]]:
        """Each pair that is a grid with about one trace a cell, and whether it needs support."""
        for pair in (*_USUAL_PAIRS, *_DOUBTFUL_PAIRS):
            if (keys := self._pair(*pair)) and _is_stack(keys):
                yield keys, pair in _DOUBTFUL_PAIRS or self._has_fuller_channel_grid(keys)
        unusual = (
            Keys(self.traces, *pair)
            for pair in itertools.combinations(self._line_like_words(), 2)
            if not pair[0].overlaps(pair[1])
            if self._fits(sample := Keys(self.traces, *pair, sampled=True)) and sample.nearly_unique
        )
        for keys in itertools.islice(unusual, 20):
            if self._fits(keys) and _is_stack(keys):
                changes = [np.count_nonzero(np.diff(values)) for values in keys.values]
                if changes[0] > changes[1]:
                    keys = Keys(self.traces, *reversed(keys.words))
                yield keys, min(word.byte for word in keys.words) < _FIRST_FREE_BYTE

    def _has_fuller_channel_grid(self, keys: Keys) -> bool:
        """Rolling shots and their CDPs form a sheared grid, and their channels a full one."""
        channels = self._pair(keys.words[0].byte, words.CHANNEL.byte)
        return bool(channels and _is_stack(channels) and channels.cells < keys.cells)

    def _line_like_words(self) -> list[Word]:
        """The words that could be one side of a grid, those beyond the standard's first."""
        found = []
        for byte in [*range(_FIRST_FREE_BYTE, HEADER_SIZE, 4), *range(1, _FIRST_FREE_BYTE, 4)]:
            if self.traces.headers.is_constant(Word(byte)) or byte in (29, 37):
                continue
            halves = [Word(byte, "int16"), Word(byte + 2, "int16")]
            whole = self.traces.typed(byte)
            found += [whole] if self._is_line_like(whole) else filter(self._is_line_like, halves)
        return found

    def _is_line_like(self, word: Word) -> bool:
        values = self.traces.sample(word)
        if not is_whole(values):
            return False
        lattice = Lattice.of(values)
        return 1 < lattice.size <= min(self.traces.count, 2**16 - 1) and lattice.step < 2**16

    def _gathers_without_offsets(self) -> Layout | None:
        if self.sorting == words.STACKED or self._is_spoilt_grid:
            return None
        shots, cdps = self._shots, self._cdps
        has_shots = _is_used(shots) and shots.repeats_throughout
        if has_shots and shots.cells > 1 and shots.is_contiguous:
            return Layout("gathers", ("shot",), shots, f"Repeated shot numbers at {shots}.")
        if _is_used(cdps) and cdps.cells > 1 and cdps.repeats_throughout and cdps.is_contiguous:
            return Layout("gathers", ("cdp",), cdps, f"Repeated CDP numbers at {cdps}.")
        if has_shots and shots.vary_within(self.traces.words(words.CHANNEL)):
            return Layout("gathers", ("shot",), shots, f"Shots at {shots}, with their channels.")
        if shots.are_whole and self._offsets_vary and not _is_used(cdps):
            return Layout("gathers", ("shot",), shots, "The offsets vary, as in one gather.")
        return None

    # Rule 5, and layouts that were asked for.

    def _last_resort(self) -> Layout:
        keys = self._standard
        if keys.are_whole and not self._fits(keys) and keys.width > 1:
            modest = max(np.median(np.abs(values)) for values in keys.values) < 100_000
            if modest and (keys.nearly_unique or keys.covers_area):
                raise self._too_sparse(keys)
            self.doubts.append(
                f"The words at {keys} ({keys.ranges}) form no grid, so the traces are read as a "
                f"line. If this is a cube, give {_NAME_THE_BYTES}."
            )
        else:
            self._doubt_area()
        return self._one_wide_line() or self._stepping_line(any_offsets=True) or _FILE_ORDER

    def _one_wide_line(self) -> Layout | None:
        for keys, why in self._named_pairs:
            if keys.width == 1 and keys.nearly_unique:
                return self._along(keys, why)
        return None

    def _too_sparse(self, keys: Keys) -> SeiscubeError:
        return SeiscubeError(
            f"{self.traces.name}: the numbers at {keys} run {keys.ranges}, which would make "
            f"{keys.cells:,} cells for {counted(self.traces.count, 'trace')}. Name other bytes "
            f"with {_NAME_THE_BYTES}, read it with {option('layout', 'line')}, or raise "
            f"{option('max_grid_ratio')}."
        )

    def _required(self, keys: Keys) -> Keys:
        if not keys.are_whole:
            raise SeiscubeError(
                f"{self.traces.name}: the values at {keys} are not whole numbers, so they cannot "
                "number lines or gathers. Check the byte and its type with seiscube scan."
            )
        return keys

    def _required_grid(self) -> Keys:
        if not self.bytes_given:
            named = [keys for keys, _ in self._named_pairs]
            named = named if named and named[0].width > 1 else [k for k, _ in self._grids()] + named
            if named:
                return named[0]
        keys = self._required(self._standard)
        if not self._fits(keys):
            raise self._too_sparse(keys)
        if keys.cells == 1 and self.traces.count > 1 and self.options.gather_by != "bin":
            raise SeiscubeError(
                f"{self.traces.name}: every trace has {keys.ranges} at {keys}, so they form no "
                f"grid. Name other bytes with {_NAME_THE_BYTES}; seiscube scan lists those that vary."
            )
        return keys

    def _required_gathers(self) -> Layout:
        for keys, why in (
            [(self._required_grid(), "as asked")] if self.bytes_given else self._named_pairs
        ):
            if keys.folds.max() > 1 or self.bytes_given:
                return self._binned(keys, why)
        found = self._gathers_with_offsets() or self._gathers_without_offsets()
        shots = self._required(self._shots)
        return found or Layout("gathers", ("shot",), shots, f"Gathers by {shots}, as asked.")

    def _required_line(self) -> Layout:
        if self.options.cdp_byte:
            cdps = self._required(self._cdps)
            if not self._fits(cdps):
                raise self._too_sparse(cdps)
            return Layout("line", ("cdp",), cdps, f"A line by {cdps}, as asked.")
        found = self._one_wide_line() or self._stepping_line(any_offsets=True)
        if found and found.keys and (found.keys.folds.max() == 1 or self.options.duplicates):
            return found
        return Layout("line", ("cdp",), None, "A line in file order, as asked.")


_FILE_ORDER = Layout("line", ("cdp",), None, "No words place the traces: a line in file order.")


def _is_used(keys: Keys) -> bool:
    return keys.are_whole and bool(keys.values[0].any())


def _is_stack(keys: Keys) -> bool:
    if keys.width < 2 or keys.look_like_positions:
        return False
    # Each line must hold several traces, or a sequence number would pass for a line number.
    return keys.nearly_unique and max(keys.distinct) <= 0.7 * keys.folds.size
