"""Stress terms: how life depends on a column such as voltage or temperature."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from lifetest.arguments import check_choice, number
from lifetest.core.arrays import Floats

_KELVIN_PER_EV = 11604.518


@dataclass(frozen=True)
class StressTerm(ABC):
    """Adds parameter × covariate + offset to log life. A subclass has a field named by `_parameter`."""

    column: Hashable

    _parameter: ClassVar[str]

    def __post_init__(self) -> None:
        if not isinstance(self.column, Hashable) or callable(self.column) or self.column is None:
            raise TypeError(f"A stress term takes the name of a column, not {type(self.column).__name__}.")
        if self._known is not None:
            number(self._parameter, self._known)

    @property
    def _name(self) -> str:
        return f"{self.column}_{self._parameter}"

    @property
    def _known(self) -> float | None:
        value: float | None = getattr(self, self._parameter)
        return value

    @property
    def _least(self) -> float:
        """The law holds only above this stress."""
        return -np.inf

    @abstractmethod
    def _covariate(self, stress: Floats) -> Floats: ...

    def _offset(self, stress: Floats) -> Floats | None:
        return None


@dataclass(frozen=True)
class Power(StressTerm):
    """Life is proportional to stress ^ -exponent: the inverse power rule. Give `exponent` to fix it.

    Examples:
        >>> lt.Power("kv")
        Power(column='kv', exponent=None)
    """

    exponent: float | None = None

    _parameter = "exponent"

    @property
    def _least(self) -> float:
        return 0.0

    def _covariate(self, stress: Floats) -> Floats:
        return -np.log(stress)


@dataclass(frozen=True)
class Linear(StressTerm):
    """Life is proportional to exp(slope × stress). Give `slope` to fix it.

    Examples:
        >>> lt.Linear("rh", slope=-0.04)
        Linear(column='rh', slope=-0.04)
    """

    slope: float | None = None

    _parameter = "slope"

    def _covariate(self, stress: Floats) -> Floats:
        return stress


@dataclass(frozen=True)
class _Thermal(StressTerm):
    unit: Literal["C", "K", "F"]
    energy: float | None = None

    _parameter = "energy"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("unit", self.unit, ("C", "K", "F"))

    @property
    def _least(self) -> float:
        return {"C": -273.15, "K": 0.0, "F": -459.67}[self.unit]

    def _kelvin(self, stress: Floats) -> Floats:
        return (stress - self._least) / (1.8 if self.unit == "F" else 1)

    def _covariate(self, stress: Floats) -> Floats:
        return _KELVIN_PER_EV / self._kelvin(stress)


@dataclass(frozen=True)
class Arrhenius(_Thermal):
    """Life is proportional to exp(11604.518 energy / kelvin). `unit` is the column's; give `energy`, in eV, to fix it.

    Examples:
        >>> lt.Arrhenius("temp_c", unit="C", energy=0.7)
        Arrhenius(column='temp_c', unit='C', energy=0.7)
    """


@dataclass(frozen=True)
class Eyring(_Thermal):
    """The Arrhenius life, divided by the temperature in kelvin.

    Examples:
        >>> lt.Eyring("temp_k", unit="K")
        Eyring(column='temp_k', unit='K', energy=None)
    """

    def _offset(self, stress: Floats) -> Floats:
        return -np.log(self._kelvin(stress))
