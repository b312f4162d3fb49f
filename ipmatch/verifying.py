"""`verify`: does a certificate prove its claim?"""

from dataclasses import dataclass, field
from typing import Any

from ipmatch.certificates.claim import Unproven
from ipmatch.certificates.proof import check
from ipmatch.formats.certificates import plain_market, read_certificate
from ipmatch.formats.source import FilePath
from ipmatch.market.errors import InputError
from ipmatch.market.instance import Instance, market_of

_CONDITIONS = ("forced", "forbidden", "assigned", "excluded", "unmatched_cost", "weights")


@dataclass(frozen=True)
class Verdict:
    """True if the claim is proven: `status` is then `optimal`, `infeasible` or `bounded`.

    The claim holds under the `conditions`: forced pairs, weights and the like.
    """

    verified: bool
    reason: str | None = None  # why not
    status: str | None = None
    objective: str | None = None
    value: Any = None
    bound: Any = None
    conditions: dict[str, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.verified


def verify(instance: Instance, certificate: FilePath) -> Verdict:
    """Check a file of `solve(certificate=...)`, with no part of the solver."""
    market, content = plain_market(market_of(instance)), read_certificate(certificate)
    try:
        check(market, content)
        given = {key: content[key] for key in _CONDITIONS if content[key] not in (None, [])}
    except Unproven as fault:
        return Verdict(False, str(fault))
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the certificate is damaged: {cause:.200}", str(certificate)) from None
    claim = {key: content[key] for key in ("status", "objective", "value", "bound")}
    return Verdict(True, **claim, conditions=given)
