"""A company's own certificate authority."""

import ssl

import trustme


def tls_server(ca_file):
    """The context of a server on loopback. Its authority's certificate is written to the file."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(ca_file)
    return context
