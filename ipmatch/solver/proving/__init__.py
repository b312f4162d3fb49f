"""Proving a result again, in steps that the verifier accepts one by one (docs/certificates.md)."""
