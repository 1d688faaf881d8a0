import pytest

from scenopt.text import UndecodableError, decode

SAMPLES = {
    "cp1252": ["Köln", "Besançon", "São Paulo", "España", "Tromsø", "20 °C", "m³", "£5", "Genève"],
    "cp1250": ["Łódź", "Plzeň", "Győr", "České Budějovice", "Timişoara", "Wrocław", "Niš"],
    "cp1254": ["İstanbul", "Eskişehir", "Muğla"],
    "cp1251": ["Москва", "спрос", "Київ"],
    "cp1253": ["Αθήνα", "ζήτηση"],
    "cp932": ["東京", "需要の量"],
    "gbk": ["北京", "需求量"],
    "cp949": ["서울", "수요"],
    "cp950": ["臺北"],
    "cp850": ["Köln", "café"],
    "mac_roman": ["Zürich", "café"],
}
CASES = [(page, text) for page, texts in SAMPLES.items() for text in texts]


@pytest.mark.parametrize(("page", "text"), CASES)
def test_a_code_page_is_read_rightly_or_refused_but_never_misread(page, text):
    data = f"a,{text},1".encode(page)
    try:
        assert decode(data) == f"a,{text},1"
    except UndecodableError as error:
        assert "line 1" in str(error)
    assert decode(data, page) == f"a,{text},1"


@pytest.mark.parametrize(
    ("page", "text"),
    [("cp1252", "Zürich, café, 20 °C, 5 €"), ("cp1250", "Łódź, Gdańsk"), ("cp932", "東京の需要")],
)
def test_a_code_page_with_one_sensible_reading_needs_no_setting(page, text):
    assert decode(text.encode(page)) == text


def test_a_name_that_the_project_uses_settles_the_code_page():
    data = "Año,1".encode("cp1252")
    with pytest.raises(UndecodableError, match=r"'Año' \(cp1252\) or 'Ańo' \(cp1250\)"):
        decode(data)
    assert decode(data, expected=["año"]) == "Año,1"


def test_a_byte_order_mark_overrules_a_declared_encoding():
    assert decode("é".encode("utf-8-sig"), "cp1252") == "é"


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(UndecodableError, match="line 2"):
        decode("Köln 東京\n".encode() + b"caf\xe9")
