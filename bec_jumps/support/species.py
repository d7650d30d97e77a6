"""Isotopes by name, and their masses in u."""

import re
import unicodedata

from ..errors import InputError
from .words import shown


class _Masses(dict[str, float]):
    """The listed masses, and any other isotope's from the package periodictable."""

    def __missing__(self, name: str) -> float:
        import periodictable  # which takes 70 ms

        element = name.rstrip("0123456789")
        return float(periodictable.elements.symbol(element)[int(name.removeprefix(element))].mass)


# From NIST's table of relative atomic masses. What a seed means depends on their last bits.
MASSES_U = _Masses({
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
})  # fmt: skip
_NATURAL_BOSONS = {
    "Ca": (40, 42, 44, 46, 48), "Cr": (50, 52, 54), "Sr": (84, 86, 88), "Eu": (151, 153),
    "Dy": (156, 158, 160, 162, 164), "Er": (162, 164, 166, 168, 170), "Tm": (169,), "Yb": (168, 170, 172, 174, 176),
}  # fmt: skip
_KNOWN = (*MASSES_U, *(f"{element}{nucleons}" for element, each in _NATURAL_BOSONS.items() for nucleons in each))
_PROTONS = {
    "H": 1, "He": 2, "Li": 3, "Na": 11, "K": 19, "Ca": 20, "Cr": 24, "Rb": 37, "Sr": 38, "Cs": 55, "Eu": 63, "Dy": 66,
    "Er": 68, "Tm": 69, "Yb": 70, "Fr": 87,
}  # fmt: skip
_ONLY_STABLE_BOSON = {"H": 1, "He": 4, "Na": 23, "Cs": 133, "Tm": 169}
_SYMBOLS = {
    "hydrogen": "H", "helium": "He", "lithium": "Li", "sodium": "Na", "potassium": "K", "rubidium": "Rb",
    "caesium": "Cs", "cesium": "Cs", "calcium": "Ca", "chromium": "Cr", "strontium": "Sr", "europium": "Eu",
    "dysprosium": "Dy", "erbium": "Er", "thulium": "Tm", "ytterbium": "Yb",
}  # fmt: skip


def _choices(element: str | None) -> str:
    if own := [name for name in _KNOWN if name.rstrip("0123456789*") == element]:
        return " or ".join(own)
    return f"one of {', '.join(MASSES_U)}, or a boson of {', '.join(_NATURAL_BOSONS)}"


def isotope(name: object) -> str:
    """The standard name of a bosonic isotope: "Rb87" for "87Rb", "rb-87" or "⁸⁷Rb"."""
    text = re.sub(r"[\s_^{}*\-‐‑–]", "", unicodedata.normalize("NFKC", str(name))).lower()
    match = re.fullmatch(r"(\d{0,3})([a-z]+)(\d{0,3})", text)
    element = _SYMBOLS.get(match[2], match[2].capitalize()) if match else None
    if match and element and not (match[1] and match[3]):
        nucleons = int(match[1] or match[3] or _ONLY_STABLE_BOSON.get(element, 0))
        for standard in (f"{element}{nucleons}", f"{element}{nucleons}*"):
            if standard in _KNOWN:
                return standard
        # A neutral atom is a fermion when its number of neutrons is odd.
        if nucleons and element in _PROTONS and (nucleons - _PROTONS[element]) % 2:
            raise InputError(f"species {shown(name)} is a fermion and does not condense; use {_choices(element)}")
    raise InputError(f"species {shown(name)} is unknown; use {_choices(element)}, or give mass_u")
