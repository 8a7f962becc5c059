"""Bytes to text, for files as editors and spreadsheets save them."""

import codecs
import re
import unicodedata
from collections.abc import Callable

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SYMBOLS = "°µ²³±×·€§©®º\u2013\u2014\u2018\u2019\u201c\u201d\u2026\u00a0"
_ADVICE = "Save it as UTF-8."


def _as_stated(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"encoding: {quoted(encoding)} is not known. Try gbk or cp1251.") from None
    except UnicodeError:
        raise InputError(f"The text is not in {encoding}. {_ADVICE}") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with LF line ends, and the legacy code page's name if one had to be inferred."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    inferred = None
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"The text is damaged at byte {error.start}. {_ADVICE}") from None
        text, inferred = (_as_stated(data, encoding), None) if encoding else _legacy(data)
    if "\0" in text:
        raise InputError("This is not a text file.")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a"), inferred


def _western(text: str) -> bool:
    runs = re.findall(r"[^\x00-\x7f]+", text)
    return all(
        len(run) <= 3 and all(c in _SYMBOLS or ("À" <= c <= "ž" and c.isalpha()) for c in run)
        for run in runs
    )


def _common(codec: str, *ranges: tuple[int, int], lowest_trail: int = 0) -> Callable[[str], bool]:
    """Whether the text keeps to a double-byte code page's common characters, and so is likely in
    it.
    """

    def likely(text: str) -> bool:
        pairs = (c.encode(codec, "replace") for c in set(text) if not c.isascii())
        return all(
            len(b) == 2
            and b[1] >= lowest_trail
            and any(low <= b[0] <= high for low, high in ranges)
            for b in pairs
        )

    return likely


def _cyrillic(text: str) -> bool:
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
    is_spelt = re.compile(r"[А-ЯЁ]?[а-яёіїєґў]+|[А-ЯЁ]+|[гкм]Па|µg")
    others = set(re.findall(r"[^\w\x00-\x7f]", text)) - set(f"{_SYMBOLS}№«»")
    has_a_word = any(len(word) > 2 and re.search("(?i)[аеиоуыэюя]", word) for word in words)
    return has_a_word and not others and all(map(is_spelt.fullmatch, words))


_CODE_PAGES = {
    "cp1252": ("Windows-1252", _western),
    "cp932": ("Shift JIS", _common("cp932", (0x81, 0x9F), (0xE0, 0xEA))),
    "cp950": ("Big5", _common("cp950", (0xA1, 0xC6), (0xC9, 0xF9))),
    "gbk": ("GBK", _common("gbk", (0xA1, 0xA3), (0xA6, 0xA6), (0xB0, 0xF7), lowest_trail=0xA1)),
    "cp949": ("Korean", _common("cp949", (0xA1, 0xA7), (0xB0, 0xC8), lowest_trail=0xA1)),
    "cp1251": ("Cyrillic", _cyrillic),
}
# The same bytes often spell something in several code pages. In the right one, most characters
# are among these, from a laboratory's words and from names and addresses.
_FREQUENT = frozenset(
    "的一是不了在有中大上下为為和国國家人年月日时時分号號数數量计計测測试試验驗检檢定校正准準标標质質重砝码碼"
    "钢鋼锈鏽铜銅铁鐵铝鋁黄黃天平秤器具仪儀设設备備名称稱型编編证證书書期效等级級材料密度温溫湿濕气氣压壓值"
    "修误誤差确確单單位注註组組盒套公司限股份科技研究院所工业業制製造电電子化学學药藥品实實室心市省区區县縣路"
    "街北南东東西京海台臺湾灣衡新高州山王李张張陈陳刘劉林克毫千作参參考客户戶地址株式会社様銅証明番管理温気圧"
    "가간값강검계고공과관교구국기김내다대도동량력로리료명무번법부분비사산상서성소수스습시실압연온용울원위은을의"
    "이인일자장재저전점정제조주준중증지질차최측치테트표품하학한험호화확회황레박불급등칭보식"
)


def _legacy(data: bytes) -> tuple[str, str]:
    readable = {}
    for codec in _CODE_PAGES:
        try:
            readable[codec] = data.decode(codec)
        except UnicodeDecodeError:
            continue
    likely = [codec for codec, text in readable.items() if _CODE_PAGES[codec][1](text)]
    # An accented letter and the ASCII letter after it also spell an ideograph. A true
    # ideograph hardly ever stands alone in a Latin word or before a closing quote of a unit.
    if "cp1252" in likely and not any(_has_cjk_word(readable[codec]) for codec in likely):
        likely = ["cp1252"]
    if len(likely) != 1:
        likely = [_most_familiar({codec: readable[codec] for codec in likely or readable})]
    return readable[likely[0]], _CODE_PAGES[likely[0]][0]


def _familiarity(codec: str, text: str) -> float:
    if codec == "cp1251":
        return float(_cyrillic(text))
    letters = [char for char in text if not char.isascii() and char.isalpha()]
    if not letters:  # only signs such as ℃, which the right page spells as signs
        return 1.0
    known = sum(char in _FREQUENT or "ぁ" <= char <= "ヶ" for char in letters)
    return known / (len(letters) + 1)


def _most_familiar(readings: dict[str, str]) -> str:
    scores = {codec: _familiarity(codec, text) for codec, text in readings.items()}
    ranked = sorted(scores, key=lambda codec: -scores[codec])
    rivals = [scores[codec] for codec in ranked if readings[codec] != readings[ranked[0]]]
    if ranked and scores[ranked[0]] >= max(0.35, 2 * max(rivals, default=0)):
        return ranked[0]
    samples = "".join(
        f"\n{codec} gives {quoted(word[0])}."
        for codec in ranked
        if (word := re.search(r"[^\x00-\x7f]{1,12}", readings[codec]))
    )
    raise InputError(
        f"The text's encoding cannot be told. {_ADVICE} Or, for a table, name its encoding."
        + samples,
        Need.ENCODING,
    )


def _has_cjk_word(text: str) -> bool:
    pairs = re.findall(r"(?<![A-Za-z])[^\x00-\x7f]{2}", text)
    return any(all(unicodedata.east_asian_width(c) == "W" for c in pair) for pair in pairs)
