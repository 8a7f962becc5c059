"""The laboratory's signature on a PDF (PAdES) and on a DCC (enveloped XMLDSig)."""

import io
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from asn1crypto import keys as asn1_keys
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from lxml import etree
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko_certvalidator.registry import SimpleCertificateStore
from signxml.algorithms import CanonicalizationMethod, SignatureMethod
from signxml.signer import XMLSigner

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.reports.files import configured_file

_DER = serialization.Encoding.DER


@dataclass(frozen=True)
class SigningKey:
    key: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
    chain: list[x509.Certificate]  # its own certificate first


def load_key(laboratory: Laboratory) -> SigningKey | None:
    """Load the signing key, or None if there is none. A key that cannot sign today is an error."""
    path, password = laboratory.signing_key, None
    if path is None:
        if laboratory.signing_password_file:
            raise InputError(
                "laboratory.signing_key: There is a password file, but no key. Add it."
            )
        return None
    if laboratory.signing_password_file:
        written = configured_file(laboratory.signing_password_file, "signing_password_file")
        password = written.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n") or None
    content = configured_file(path, "signing_key")
    try:
        key, own, others = pkcs12.load_key_and_certificates(content, password)
    except ValueError:
        raise InputError(
            f"laboratory.signing_key: {path} cannot be opened. It must be a PKCS#12 file, with its"
            " password in the file that `signing_password_file` names."
        ) from None
    if own is None or not isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InputError(
            f"laboratory.signing_key: {path} must hold an RSA or an EC key, and its certificate."
        )
    begins, ends = own.not_valid_before_utc, own.not_valid_after_utc
    if not begins <= datetime.now(UTC) <= ends:
        state = "has expired" if ends < datetime.now(UTC) else "is not valid yet"
        raise InputError(
            f"laboratory.signing_key: The certificate in {path} {state}: it runs from"
            f" {begins:%Y-%m-%d} to {ends:%Y-%m-%d}. Get a new one, or check the clock."
        )
    return SigningKey(key, [own, *others])


class _Writer(IncrementalPdfFileWriter):
    def _update_meta(self) -> None:
        """Leave the metadata alone. pyHanko would rewrite it, and the file would not be
        PDF/A-3b.
        """


def as_asn1(certificates: list[x509.Certificate]) -> list[asn1_x509.Certificate]:
    """The form that pyHanko takes."""
    return [asn1_x509.Certificate.load(each.public_bytes(_DER)) for each in certificates]


def sign_pdf(content: bytes, key: SigningKey) -> bytes:
    own, *others = as_asn1(key.chain)
    private = key.key.private_bytes(
        _DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    chain = SimpleCertificateStore()  # type: ignore[no-untyped-call]
    chain.register_multiple(others)
    signer = signers.SimpleSigner(
        signing_cert=own,
        signing_key=asn1_keys.PrivateKeyInfo.load(private),
        cert_registry=chain,
    )
    how = signers.PdfSignatureMetadata(
        field_name="Laboratory", md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES
    )
    # PDF/A wants the first object of the update at the start of a line.
    writer = _Writer(io.BytesIO(content + b"\n"))
    signed: Any = signers.sign_pdf(writer, how, signer=signer)
    return bytes(signed.getvalue())


def sign_dcc(content: bytes, key: SigningKey) -> bytes:
    is_rsa = isinstance(key.key, rsa.RSAPrivateKey)
    signer = XMLSigner(
        signature_algorithm=SignatureMethod.RSA_SHA256 if is_rsa else SignatureMethod.ECDSA_SHA256,
        c14n_algorithm=CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0,
    )
    signed = signer.sign(etree.fromstring(content), key=key.key, cert=key.chain)
    return bytes(etree.tostring(signed, encoding="utf-8", xml_declaration=True))
