"""Synthetic market files."""


def bundesbank_files(folder, english=False):
    """In the Bundesbank's layout: a flat 4.125 % on 29 December 2025, 5 % on the 30th, and no value on the 31st."""
    folder.mkdir(exist_ok=True)
    for code, value in {"B0": "5,00000", "B1": "0", "B2": "0", "B3": "0", "T1": "1,500", "T2": "9,25"}.items():
        key = f"BBSIS.D.I.ZST.{code}.EUR.S1311.B.A604._Z.R.A.A._Z._Z.A"
        text = (
            f'"";{key};{key}_FLAGS\nDezimalstellen;5;\nStand vom;31.12.2025 12:00:00 Uhr;\n'
            f"2025-12-29;{'4,125' if code == 'B0' else value};\n2025-12-30;{value};\n2025-12-31;.;Kein Wert\n"
        )
        text = text.replace(",", ".").replace(";", ",") if english else text
        (folder / f"{code}.csv").write_text(text, encoding="utf-8-sig")
    return sorted(folder.iterdir())
