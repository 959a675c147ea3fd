"""The check that a plot was given the kind of result that it draws."""

from serialchain.errors import InputError


def require_result(field: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(field, f"must be a result of the kind {wanted}, not {type(value).__name__}")
