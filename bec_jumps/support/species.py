"""Isotopes by name. Masses are in u, from NIST's table of relative atomic masses."""

import re
import unicodedata

from ..errors import InputError
from .words import shown

MASSES_U = {
    "H1": 1.00782503223,
    "He4*": 4.00260325413,
    "Li7": 7.0160034366,
    "Na23": 22.989769282,
    "K39": 38.9637064864,
    "K41": 40.9618252579,
    "Rb85": 84.9117897379,
    "Rb87": 86.909180531,
    "Cs133": 132.905451961,
    "Cs135": 134.905977,
    "Cs137": 136.90708923,
}
_PROTONS = {"H": 1, "He": 2, "Li": 3, "Na": 11, "K": 19, "Rb": 37, "Cs": 55, "Fr": 87}
_ONLY_STABLE_BOSON = {"H": 1, "He": 4, "Na": 23, "Cs": 133}
_SYMBOLS = {
    "hydrogen": "H", "helium": "He", "lithium": "Li", "sodium": "Na", "potassium": "K",
    "rubidium": "Rb", "caesium": "Cs", "cesium": "Cs",
}  # fmt: skip


def isotope(name: object) -> str:
    """The standard name of a bosonic isotope: "Rb87" for "87Rb", "rb-87" or "⁸⁷Rb"."""
    text = re.sub(r"[\s_^{}*\-‐‑–]", "", unicodedata.normalize("NFKC", str(name))).lower()
    match = re.fullmatch(r"(\d{0,3})([a-z]+)(\d{0,3})", text)
    if match and not (match[1] and match[3]):
        element = _SYMBOLS.get(match[2], match[2].capitalize())
        nucleons = int(match[1] or match[3] or _ONLY_STABLE_BOSON.get(element, 0))
        for standard in (f"{element}{nucleons}", f"{element}{nucleons}*"):
            if standard in MASSES_U:
                return standard
        # A neutral atom is a fermion when its number of neutrons is odd.
        if nucleons and element in _PROTONS and (nucleons - _PROTONS[element]) % 2:
            raise InputError(
                f"species {shown(name)} is a fermion and does not condense; use one of {', '.join(MASSES_U)}"
            )
    raise InputError(f"species {shown(name)} is unknown; use one of {', '.join(MASSES_U)}, or give mass_u")
