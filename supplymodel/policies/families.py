"""The paper's four families of policies. Users and results know them by name; `Family` has their parts."""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

from supplymodel.policies.base import Information

FamilyName = Literal["local-sT", "echelon-sT", "local-rnQ", "echelon-rnQ"]
FAMILIES: tuple[FamilyName, ...] = get_args(FamilyName)


class Family(NamedTuple):
    """One rule with one kind of information at all stages, and nested intervals or batch sizes."""

    information: Information
    rule: Literal["sT", "rnQ"]

    @staticmethod
    def named(name: str) -> Family:
        """The family of a name in `FAMILIES`."""
        return _BY_NAME[name]

    @property
    def name(self) -> str:
        return f"{self.information}-{self.rule}"

    @property
    def is_batched(self) -> bool:
        return self.rule == "rnQ"

    @property
    def level_key(self) -> str:
        """The policy's key for its levels."""
        return "reorder_point" if self.is_batched else "base_stock"

    @property
    def size_key(self) -> str:
        """The policy's key for T or Q."""
        return "batch_size" if self.is_batched else "interval"

    @property
    def local(self) -> str:
        """The name of the family with this rule and local information."""
        return Family("local", self.rule).name

    @property
    def echelon(self) -> str:
        """The name of the family with this rule and echelon information."""
        return Family("echelon", self.rule).name

    @property
    def periodic(self) -> str:
        """The name of the (s,T) family with this information."""
        return Family(self.information, "sT").name

    @property
    def batched(self) -> str:
        """The name of the (r,nQ) family with this information."""
        return Family(self.information, "rnQ").name


_BY_NAME = {
    family.name: family
    for family in (Family(kind, rule) for rule in ("sT", "rnQ") for kind in get_args(Information))
}
