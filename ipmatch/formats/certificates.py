"""Certificates as files, and a market as the plain lists that their verifier reads."""

import json
import re
from fractions import Fraction
from typing import Any

from ipmatch.certificates.claim import FORMAT, MILLIONTHS, VERSION
from ipmatch.formats.saving import write_text
from ipmatch.formats.source import FilePath, Source
from ipmatch.market import limits
from ipmatch.market.errors import NotApplicableError, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import spelled_out


def plain_market(market: Market) -> dict[str, Any]:
    market.require_only(
        ("supervisors", "assigned pairs", "excluded pairs"), "a certificate", "it is out of scope"
    )
    names, rules = spelled_out(market.names, (market.left, market.right)), market.rules
    spelled_out([s.name for s in rules.supervisors], [range(len(rules.supervisors))])
    if any(supervisor.minimum for supervisor in rules.supervisors):
        raise NotApplicableError("a certificate cannot honour minimums; it is out of scope")

    def named(tiers: Any) -> list[list[str]]:
        return [sorted([names[agent] for agent in tier]) for tier in tiers]

    places = market.right if market.two_sided else ()
    return {
        "left": {names[agent]: named(market.tiers(agent)) for agent in market.left},
        "right": {names[p]: named(market.tiers(p)) for p in places} if market.two_sided else None,
        "seats": {names[place]: int(market.capacity[place]) for place in places},
        "supervisors": {
            str(s.name): [*named([s.places]), s.capacity, named(s.ranking) if s.ranking else None]
            for s in rules.supervisors
        },
        "assigned": [[names[a], names[b]] for a, b in rules.assigned],
        "excluded": [[names[a], names[b]] for a, b in rules.excluded],
    }


def weight_text(weight: float) -> str:
    millionths = round(Fraction(repr(float(weight))) * MILLIONTHS)
    sign = "-" if millionths < 0 else ""
    units, decimals = divmod(abs(millionths), MILLIONTHS)
    return f"{sign}{units}.{decimals:06}"


def write_certificate(certificate: dict[str, Any], path: FilePath) -> bool:
    """A line for each key. False if it is too large to be read again."""
    lines = (f'"{k}": {json.dumps(v, separators=(",", ":"))}' for k, v in certificate.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if fits := len(text) <= limits.MAX_CERTIFICATE_BYTES:
        write_text(path, text)
    return fits


def read_certificate(path: FilePath) -> dict[str, Any]:
    source = Source.open(path, most=limits.MAX_CERTIFICATE_BYTES)

    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):  # a reader might take either
            raise ValueError("a key stands twice")
        return found

    if not re.search(rf'"format"\s*:\s*"{FORMAT}"', source.text):
        raise source.error("this is not a certificate; solve --certificate writes one")
    try:
        certificate = json.loads(source.text, object_pairs_hook=members)
    except json.JSONDecodeError as error:
        raise source.error(f"the certificate is damaged: {error.msg}", error.lineno) from None
    except RecursionError:
        raise source.error("the certificate is nested too deeply") from None
    except ValueError as error:
        raise source.error(f"the certificate is damaged: {str(error).split(':')[0]}") from None
    if not isinstance(certificate, dict) or certificate.get("format") != FORMAT:
        raise source.error("this is not a certificate; solve --certificate writes one")
    if type(version := certificate.get("version")) is not int or version != VERSION:
        raise source.error(f"this release reads version {VERSION}, not {quoted(version)}")
    return certificate
