"""Every documented line, whole and a byte at a time. Each line's source is beside it in data/."""

import re

import pytest
from helpers.sheets import data
from hypothesis import given
from hypothesis import strategies as st

from counterpoise.drivers import logger_codecs, sbi_codec, sics_codec
from counterpoise.drivers.diagnosis import why_no_answer
from counterpoise.drivers.framing import LONGEST_LINE, Framer
from counterpoise.drivers.messages import Indication
from counterpoise.drivers.port import Port

splitting = pytest.mark.parametrize("size", [1000, 1], ids=["whole", "bytewise"])


def framed(text, size):
    framer, raw = Framer(), text.encode("latin-1")
    return [line for i in range(0, len(raw), size) for line in framer.feed(raw[i : i + size])]


def meaning(message):
    if isinstance(message, Indication):
        return {
            "kind": "weight",
            "value": f"{message.value:f}",
            "unit": message.unit,
            "stable": message.stable,
            **message.details,
        }
    return {"kind": message.kind, **message.details}


@splitting
@pytest.mark.parametrize("row", data("mt-sics-lines"), ids=lambda row: row["line"])
def test_mt_sics(row, size):
    (line,) = framed(row["line"] + "\r\n", size)
    wanted = dict(row["means"])
    found = (
        sics_codec.decode_at(line)
        if wanted.pop("dialect", None)
        else sics_codec.decode(line, row["after"])
    )
    assert {key: meaning(found).get(key) for key in wanted} == wanted


@splitting
@pytest.mark.parametrize("row", data("sbi-lines"), ids=lambda row: row["line"].strip())
def test_sbi(row, size):
    (line,) = framed(row["line"], size)
    wanted = dict(row["means"])
    found = meaning(sbi_codec.decode(line, wanted.pop("answer_to", None)))
    assert {key: found.get(key) for key in wanted} == wanted


@splitting
@pytest.mark.parametrize("row", data("environment-lines"), ids=lambda row: row["line"].strip())
def test_loggers(row, size):
    means = row["means"]
    units = {"pressure": "hPa", "temperature": "°C", "humidity": "%"} if "fields" in means else {}
    lines = [
        (
            logger_codecs.decode_ptu300(line, means.get("fields", ()), units)
            if means["device"] == "ptu300"
            else logger_codecs.decode_omega(line, means.get("answer_to", "*SRTC"), means["device"])
        )
        for line in framed(row["line"], size)
    ]
    assert {line.kind for line in lines} == {means["kind"]}
    names = {"°C": "degC", "°F": "degF", "%": "%RH"}
    found = {
        q: v and {"value": str(v[0]), "unit": names.get(v[1], v[1])}
        for line in lines
        for q, v in line.values.items()
    }
    assert found == {q: means[q] for q in logger_codecs.QUANTITIES if q in means}
    assert (lines[0].serial, lines[0].error_flags) == (
        means.get("serial_number", ""),
        means.get("error_flags", ""),
    )


@pytest.mark.parametrize("unit", [b"ug", b"\xb5g", b"\xe6g", b"\xc2\xb5g", b"\xce\xbcg"])
def test_each_spelling_of_microgram(unit):
    assert sics_codec.decode(b"S S      152.3 " + unit).unit == "ug"


@pytest.mark.parametrize(
    "line",
    [
        b"S S      152.3 \xffg",
        b"\xffS S     100.00 g",
        b"S S     10\x000.00 g",
        b"S S     100.00",
        b"S S     100.00 gS S     100.00 g",
        b"S S    10 0.00 g",
        b"S S   - 100.00 g",
        b"  100.00 g",
        b"T S     100.00 g",
        b"S A     100.00 g",
        b"S S    100..00 g",
        b"S S     100.0  0 g",
    ],
)
def test_a_damaged_mt_sics_line_is_no_weight(line):
    assert not isinstance(sics_codec.decode(line, "S"), Indication)


@pytest.mark.parametrize("line", [b"-   12.345 mg ", b"N     -   12.345 mg ", b"+111.25507 mg "])
def test_an_sbi_frame_that_lost_any_byte_or_its_head_never_gives_another_value(line):
    true = sbi_codec.decode(line)
    for spoiled in [line[:i] + line[i + 1 :] for i in range(len(line))] + [
        line[i:] for i in range(len(line))
    ]:
        found = sbi_codec.decode(spoiled)
        assert not isinstance(found, Indication) or (found.value, found.unit) == (
            true.value,
            true.unit,
        ), spoiled


@pytest.mark.parametrize(
    "line",
    [
        b"T     +   12.345 g  ",
        b"T1    +   12.345 g  ",
        b"ID        12345678  ",
        b"          0031801165",
    ],
)
def test_a_tare_or_an_identifier_is_no_stable_weight(line):
    found = sbi_codec.decode(line)
    assert not (isinstance(found, Indication) and found.stable)


def test_a_pattern_logger_refuses_a_unit_other_than_the_configured_one():
    pattern = re.compile(r"(?P<pressure>[\d,]+) (?P<pressure_unit>\w+)")

    def decode(line):
        return logger_codecs.decode_pattern(line, pattern, {"pressure": "hPa"}, "ascii", ",")

    assert str(decode(b"998,250 hPa").values["pressure"][0]) == "998.250"
    assert decode(b"748,2 mmHg").kind == "damaged"


@pytest.mark.parametrize(
    ("heard", "cause"),
    [
        (b"", "handshake"),
        (b"\x13", "XOFF"),
        (b"\x80\x00\xf8\x80\xf8\x00", "baud rate"),
        (
            bytes(b | (0x80 * (1 - b.bit_count() % 2)) for b in b"+   100.00 g  \r\n"),
            "7 data bits and odd parity",
        ),
        (b"Net   100.00 g\r\nSignature\r\n", "printer mode"),
        (b"N     +   100.00 g  \r\n", "Set the protocol to sbi"),
    ],
)
def test_the_likely_cause(heard, cause):
    assert cause in why_no_answer(Port("/dev/ttyUSB0"), "mt-sics", heard)


@given(st.lists(st.binary(max_size=700) | st.sampled_from([b"\r", b"\n", b"\x11", b"S S 1 g"])))
def test_framing_is_bounded_and_the_same_however_bytes_are_split(chunks):
    framer = Framer()
    lines = [line for chunk in chunks for line in framer.feed(chunk)]
    assert lines == Framer().feed(b"".join(chunks))
    assert all(len(line) <= LONGEST_LINE + 1 for line in lines)


@given(
    st.sampled_from(
        [r["line"] for n in ("mt-sics", "sbi", "environment") for r in data(f"{n}-lines")]
    ),
    st.data(),
)
def test_a_mutated_line_never_raises_and_no_digit_is_invented(line, choices):
    raw = bytearray(line.strip("\r\n").encode("latin-1"))
    for _ in range(choices.draw(st.integers(1, 3))):
        at = choices.draw(st.integers(0, len(raw)))
        raw[at : at + choices.draw(st.integers(0, 2))] = choices.draw(
            st.binary(max_size=2) | st.sampled_from([b"-", b".", b" ", b"7"])
        )
    spoiled = bytes(raw)
    for message in (
        sics_codec.decode(spoiled, "S"),
        sics_codec.decode_at(spoiled),
        sbi_codec.decode(spoiled),
    ):
        if isinstance(message, Indication):
            assert re.sub(rb"\D", b"", spoiled).endswith(
                re.sub(r"\D", "", f"{message.value:f}").encode()
            )
    for fields in ((), ("P", "T", "RH", "SN"), ("P1", "P2", "P", "U", "ERR")):
        assert logger_codecs.decode_ptu300(spoiled, fields).raw == spoiled
    assert logger_codecs.decode_omega(spoiled, "*SRTC", "ithx").raw == spoiled
