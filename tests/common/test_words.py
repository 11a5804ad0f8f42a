from datetime import date

from bestand.common.words import Text, show


def test_each_language_has_its_own_numbers_and_dates():
    text = Text("{x:,.2f} on {day}", "{x:,.2f} am {day}").format(x=1234.5, day=date(2025, 12, 31))
    assert (text.en, text.de) == ("1,234.50 on 2025-12-31", "1.234,50 am 31.12.2025")


def test_there_is_no_negative_zero():
    assert show(-1e-9, "de", ".2f") == "0,00"
