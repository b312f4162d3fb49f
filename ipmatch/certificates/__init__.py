"""The verifier of certificates (docs/certificates.md): the standard library, and whole numbers."""
