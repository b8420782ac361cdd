"""Where the traces lie in a file, and how their samples are stored.

Any header word may be wrong, so each reading that the words allow is tried against the file: it
must divide the size, and find trace headers where it says that they are.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seiscube.errors import SeiscubeError
from seiscube.segy import foreign, formats, text, words
from seiscube.segy.findings import Findings, counted, option
from seiscube.segy.formats import Format
from seiscube.segy.options import MOST_EXTRA_HEADERS, MOST_SAMPLES, Reading
from seiscube.segy.source import Source
from seiscube.segy.words import FILE_HEADER_SIZE, HEADER_SIZE, TEXT_SIZE

MOST_TRACES = 2**31 - 1
_MOST_SEARCHED_TEXT = 1000  # extended headers, where their number is not stated
_LONGEST_WALK = 2000
_ORDERS = {"big": ">", "little": "<"}


@dataclass(frozen=True)
class Structure:
    source: Source
    is_su: bool
    order: str
    format: Format
    samples: int
    start: int
    header_size: int = HEADER_SIZE
    trailer: int = 0

    @property
    def record(self) -> int:
        return self.header_size + self.samples * self.format.width

    @property
    def traces(self) -> int:
        return max(self.source.size - self.start - self.trailer, 0) // self.record

    @property
    def end(self) -> int:
        return self.start + self.traces * self.record

    @property
    def divides(self) -> bool:
        return self.traces > 0 and self.end + self.trailer == self.source.size

    @property
    def byte_order(self) -> str:
        return "big" if self.order == ">" else "little"

    def records(self, numbers: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        return self.source.records(self.start, self.record, numbers)

    def some_samples(self, size: int = 2**20) -> np.ndarray:
        """About ``size`` raw bytes of samples, from traces all through the file."""
        length = min(self.samples, size // self.format.width) * self.format.width
        numbers = spread(self.traces, min(max(size // length, 1), 1000))
        first = self.start + self.header_size
        return self.source.rows([first + self.record * int(n) for n in numbers], length)


def spread(total: int, count: int) -> np.ndarray:
    """Up to ``count`` positions. They are not evenly spaced, which could match the line length."""
    if total <= count:
        return np.arange(total)
    return np.unique((np.arange(count) * 0.6180339887498949 % 1 * total).astype(np.int64))


class _Fit(NamedTuple):
    """How well a reading suits the file. A larger one is better."""

    headers_recur: bool
    divides_plausibly: bool
    as_declared: bool
    divides: bool
    format_as_declared: bool
    # Where headers recur, a reading that skips some of them fits as well as the right one.
    thrift: tuple[int, int]


def find_structure(source: Source, options: Reading, findings: Findings) -> Structure:
    head = source.read(0, FILE_HEADER_SIZE)
    declared = None if options.file_format == "su" else _declared(head, options)
    readings = [] if options.file_format == "su" else _segy(source, head, declared, options)
    if options.file_format != "segy":
        readings += _seismic_unix(source, head, options)
    readings = [r for r in dict.fromkeys(readings) if r.start + r.header_size <= source.size]
    stated = declared[1] if declared else None
    fits = {
        reading: _fit(reading, reading.is_su or reading.format is stated, index == 0)
        for index, reading in enumerate(readings)
    }
    best = max(fits, key=fits.__getitem__, default=None)
    if best is None or not any(fits[best][:3]):
        raise _unreadable(source, head, declared, readings)
    if not (best.divides and fits[best].headers_recur):
        _refuse_varying_lengths(readings)
    if not fits[best].format_as_declared:
        raise _wrong_format(best, head, options, fits[best].headers_recur)
    if not best.divides:
        _salvage(best, options, findings)
    if best.traces > MOST_TRACES:
        raise SeiscubeError(
            f"{source.name} would hold {best.traces:,} traces of {best.samples} samples, over the "
            f"limit of {MOST_TRACES:,}. Check {option('samples')}, or split the file."
        )
    if not best.is_su:
        _explain(best, head, options, findings)
    if options.sample_format is None:
        _check_floats(best, findings)
    return best


def _declared(head: bytes, options: Reading) -> tuple[str, Format] | None:
    """The byte order and sample format, from the options or else the format code."""
    if len(head) < FILE_HEADER_SIZE:
        return None
    codes = {order: words.FORMAT_CODE.value(head, order) for order in _orders(options)}
    valid = [order for order, code in codes.items() if 1 <= code <= 16]
    form = formats.find(options.sample_format or (codes[valid[0]] if valid else None))
    return (valid[0] if valid else "", form) if form else None


def _orders(options: Reading) -> list[str]:
    return [_ORDERS[options.byte_order]] if options.byte_order else [">", "<"]


def _segy(
    source: Source, head: bytes, declared: tuple[str, Format] | None, options: Reading
) -> list[Structure]:
    """Every reading that the headers allow, the most literal first."""
    if len(head) < FILE_HEADER_SIZE:
        return []
    widths = {entry.width: entry for entry in reversed(formats.FORMATS.values())}
    others = [
        entry for width, entry in widths.items() if not declared or width != declared[1].width
    ]
    forms = [declared[1], *others] if declared else others
    readings = []
    for order in [declared[0]] if declared and declared[0] else _orders(options):
        extras = [word.value(head, order) for word in words.EXTRA_HEADERS]
        extras = [*extras, 0] if head[3500] == 2 else [0, *extras]
        if options.extra_trace_headers is not None:
            extras = [options.extra_trace_headers]
        trailers = [0, words.TRAILERS.value(head, order)]
        for start in _starts(source, head, order, options):
            first = source.read(start, HEADER_SIZE).ljust(HEADER_SIZE, b"\0")
            counts = [words.FILE_SAMPLES.value(head, order), words.SAMPLES.value(first, order)]
            counts.insert(0 if head[3500] == 2 else 2, words.LONG_SAMPLES.value(head, order))
            choices = forms, [options.samples] if options.samples else counts, extras, trailers
            readings += [
                Structure(source, False, order, form, n, start, HEADER_SIZE * (1 + extra), tail)
                for form, n, extra, blocks in itertools.product(*choices)
                if 0 < n <= MOST_SAMPLES and extra <= MOST_EXTRA_HEADERS
                if (tail := blocks * TEXT_SIZE) == 0 or _ends_in_text(source, tail, head)
            ]
    # Revision 2 may end in text, whose size could also be that of some whole traces.
    return sorted(readings, key=lambda reading: -reading.trailer)


def _ends_in_text(source: Source, size: int, head: bytes) -> bool:
    if head[3500] != 2 or not 0 < size < source.size - FILE_HEADER_SIZE:
        return False
    return text.is_text(source.read(source.size - size, 16))


def _starts(source: Source, head: bytes, order: str, options: Reading) -> list[int]:
    if options.extended_headers is not None:
        return [FILE_HEADER_SIZE + TEXT_SIZE * options.extended_headers]
    stated = words.EXTENDED_HEADERS.value(head, order)
    counts = [stated] if stated >= 0 else []
    for count in range(_MOST_SEARCHED_TEXT):
        block = source.read(FILE_HEADER_SIZE + TEXT_SIZE * count, TEXT_SIZE)
        if text.ends_extended_headers(block):
            counts.append(count + 1)
            break
        if not (_is_stanza(block) or (stated < 0 and block and not any(block))):
            counts.append(count)
            break
    starts = [FILE_HEADER_SIZE + TEXT_SIZE * count for count in [*counts, 0]]
    if head[3500] == 2 and words.FIRST_TRACE.value(head, order) >= FILE_HEADER_SIZE:
        starts.insert(0, words.FIRST_TRACE.value(head, order))
    return [start for start in dict.fromkeys(starts) if start < source.size]


def _is_stanza(block: bytes) -> bool:
    # The words of a trace header are mostly small numbers, so zeros are strewn all through it.
    start = block[:HEADER_SIZE].rstrip(b"\0")
    return block[:2] in (b"((", b"MM") or (len(start) > 4 and text.is_text(start))


def _seismic_unix(source: Source, head: bytes, options: Reading) -> list[Structure]:
    if len(head) < HEADER_SIZE:
        return []
    form = formats.find(options.sample_format) or formats.IEEE
    first = np.frombuffer(head, np.uint8, HEADER_SIZE)

    def magnitude(order: str) -> float:
        # Turned round, small numbers are huge. This decides where the count reads both ways.
        numbers = [*first[:28].view(f"{order}i4"), *first[28:36].view(f"{order}i2")]
        interval = words.INTERVAL.value(head, order)
        return np.log2(1.0 + np.abs(np.array(numbers, float))).sum() + 8 * (interval % 50 != 0)

    return [
        Structure(source, True, order, form, samples, 0)
        for order in sorted(_orders(options), key=magnitude)
        if (samples := options.samples or words.SAMPLES.value(head, order))
    ]


def _fit(reading: Structure, format_as_declared: bool, is_first: bool) -> _Fit:
    present = (
        reading.source.size - reading.trailer - reading.start - HEADER_SIZE
    ) // reading.record
    numbers = sorted({0, *range(min(present + 1, 6)), *spread(present + 1, 10).tolist()})
    starts = [reading.start + reading.record * number for number in numbers]
    headers = reading.source.rows(starts, HEADER_SIZE)
    first, others = headers[0], headers[1:]
    is_header = not _is_stanza(first.tobytes())
    alike = (others == first).mean(axis=1) > 0.6
    used = headers.view(np.uint32) != 0
    recurs = alike & (2 * (used[1:] & used[0]).sum(axis=1) >= max(used[0].sum(), 1))
    sampling = slice(words.SAMPLES.span.start, words.INTERVAL.span.stop)
    recurs &= (others[:, sampling] == first[sampling]).all(axis=1)
    headers_recur = is_header and len(others) > 0 and bool(recurs.mean() >= 0.7)
    plausible = is_header and (len(others) == 0 or bool(alike.mean() >= 0.7))
    if reading.is_su and len(others) > 0:
        counts = words.SAMPLES.read(headers, reading.order)
        headers_recur = is_header and bool(np.mean(counts == reading.samples) > 0.7)
        headers_recur &= bool(used[0].sum() < used[0].size) and plausible
    literal = is_first and format_as_declared and not reading.is_su and is_header
    return _Fit(
        headers_recur,
        reading.divides and plausible,
        literal,
        reading.divides,
        format_as_declared,
        (-reading.record, -reading.start) if headers_recur else (0, 0),
    )


def _refuse_varying_lengths(readings: list[Structure]) -> None:
    """Follow each trace header's own count. If that leads from header to header, it is right."""
    for reading in dict.fromkeys(replace(reading, samples=0) for reading in readings):
        place, lengths, intervals = reading.start, list[int](), set()
        while len(lengths) < _LONGEST_WALK and place + HEADER_SIZE <= reading.source.size:
            header = reading.source.read(place, HEADER_SIZE)
            lengths.append(words.SAMPLES.value(header, reading.order))
            intervals.add(words.INTERVAL.value(header, reading.order))
            if lengths[-1] == 0 or len(intervals) > 1:
                break
            place += reading.header_size + lengths[-1] * reading.format.width
        else:
            if len(set(lengths)) > 1 and (place == reading.source.size or len(lengths) > 8):
                raise varying_lengths(reading.source, min(lengths), max(lengths))


def varying_lengths(source: Source, shortest: int, longest: int) -> SeiscubeError:
    return SeiscubeError(
        f"{source.name} has traces of varying length ({shortest:,} to {longest:,} samples), which "
        "seiscube does not read. Export it again with a fixed trace length."
    )


def _unreadable(
    source: Source, head: bytes, declared: tuple[str, Format] | None, readings: list[Structure]
) -> SeiscubeError:
    if len(head) == FILE_HEADER_SIZE and words.BYTE_ORDER_MARK.value(head) == 0x02010403:
        return SeiscubeError(
            f"{source.name} has its bytes swapped in pairs, which seiscube does not read. Undo "
            "that first, for example with dd conv=swab."
        )
    _refuse_varying_lengths(readings)
    if declared and source.size < FILE_HEADER_SIZE + HEADER_SIZE:
        return SeiscubeError(
            f"{source.name} is cut short: its {source.size:,} bytes hold the SEG-Y file headers "
            "but no trace. Copy or export it again."
        )
    return foreign.refusal(source)


def _wrong_format(best: Structure, head: bytes, options: Reading, sure: bool) -> SeiscubeError:
    code = words.FORMAT_CODE.value(head, best.order)
    name = best.source.name
    if code == 4 and not options.sample_format:
        return SeiscubeError(
            f"{name} has sample format 4 (fixed point with gain), which is obsolete and which "
            f"seiscube does not read. Export it again as floats, or, if the label is wrong, give "
            f"{option('sample_format')}."
        )
    stated = formats.find(options.sample_format or code)
    if not (sure or stated or text.is_text(head[:HEADER_SIZE])) or best.traces == 0:
        return foreign.refusal(best.source)
    likely = formats.likely_format(best.some_samples(), best.format.width, best.order)
    label = f"{stated.code} ({stated.description})" if stated else f"{code} (unknown)"
    return SeiscubeError(
        f"{name}: sample format {label} does not fit the file, whose samples take "
        f"{counted(best.format.width, 'byte')} each. They are likely format {likely.code} "
        f"({likely.description}): give {option('sample_format', likely.name)}."
    )


def _salvage(found: Structure, options: Reading, findings: Findings) -> None:
    size, name = found.source.size, found.source.name
    expected = found.end + found.record + found.trailer
    sizes = (
        f"it has {size:,} bytes, but {counted(found.traces + 1, 'trace')} of "
        f"{counted(found.samples, 'sample')} need {expected:,}"
    )
    if found.traces == 0:
        raise SeiscubeError(
            f"{name} is cut short: {sizes}. Copy it again, or, if that count is wrong, give "
            f"{option('samples')}."
        )
    if not options.salvage:
        raise SeiscubeError(
            f"{name} is cut short: {sizes}. Copy it again, or take its "
            f"{counted(found.traces, 'whole trace')} with {option('salvage', True)}."
        )
    findings.doubts.append(
        f"The file is cut short: {sizes}. Read {counted(found.traces, 'whole trace')}."
    )


def _explain(found: Structure, head: bytes, options: Reading, findings: Findings) -> None:
    first = found.source.read(found.start, HEADER_SIZE)
    claims = {
        "binary header says": words.FILE_SAMPLES.value(head, found.order),
        "trace headers say": words.SAMPLES.value(first, found.order),
    }
    findings.evidence += [
        f"The {who} {count:,} samples, but {found.samples:,} fits the file."
        for who, count in claims.items()
        if count not in (0, found.samples)
    ]
    extended = (found.start - FILE_HEADER_SIZE) // TEXT_SIZE
    stated = words.EXTENDED_HEADERS.value(head, found.order)
    if extended or stated:
        findings.evidence.append(
            f"Found {counted(extended, 'extended text header')}; the binary header says {stated}."
        )
    if extra := found.header_size // HEADER_SIZE - 1:
        findings.evidence.append(f"Each trace has {counted(extra, 'extra header')}.")
    promised = words.DECLARED_TRACES.value(head, found.order)
    if head[3500] == 2 and found.traces < promised <= MOST_TRACES:
        findings.doubts.append(
            f"The binary header promises {promised:,} traces, but the file holds "
            f"{found.traces:,}. It may be cut short."
        )


def _check_floats(found: Structure, findings: Findings) -> None:
    """IBM and IEEE floats have one size, and either read as the other looks much like data."""
    if found.format not in (formats.IBM, formats.IEEE):
        return
    raw = found.some_samples()
    sampled = formats.stored(raw, formats.IBM, found.order).astype(np.uint32)
    sampled = sampled[sampled << 1 != 0]
    odd = int(formats.unnormalised(sampled).sum())
    if found.format is formats.IBM and odd > 0.02 * sampled.size:
        likely = formats.likely_format(raw, 4, found.order)
        message = (
            f"{found.source.name} is labelled IBM, but {odd / sampled.size:.0%} of its sample "
            f"words are unnormalised, so it likely holds {likely.description}s. Give "
            f"{option('sample_format', likely.name)}, or {option('sample_format', 'ibm')} if the "
            "label is right."
        )
        if odd >= 8:
            raise SeiscubeError(message)
        findings.doubts.append(message)
    # About one IEEE word in sixteen looks unnormalised, given values of many sizes.
    elif found.format is formats.IEEE and odd == 0 and np.unique(sampled >> 24).size >= 6:
        if np.unique(sampled).size > 2000:
            findings.doubts.append(
                "The samples are labelled IEEE, but every word is a normalised IBM float, so "
                f"they likely are IBM. {option('sample_format', 'ibm')} reads them so, and "
                f"{option('sample_format', 'ieee')} confirms the label."
            )
