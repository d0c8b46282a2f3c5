"""Where the publishers are."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Addresses:
    """As the public clients of these services have them. The paths under these are fixed."""

    olinda: str = "https://olinda.bcb.gov.br/olinda/servico/PTAX/versao/v1/odata"
    sgs: str = "https://api.bcb.gov.br/dados/serie"
    cotahist: str = "https://bvmf.bmfbovespa.com.br/InstDados/SerHist"
    reports: str = "https://www.b3.com.br/pesquisapregao/download"
    companies: str = "https://sistemaswebb3-listados.b3.com.br/listedCompaniesProxy/CompanyCall"
    proxy: str | None = field(default=None, repr=False)
    """If None, HTTPS_PROXY and NO_PROXY apply."""
    timeout: float = 60
    """Seconds for one whole reply."""
    closing_rates: str = "https://www4.bcb.gov.br/Download/fechamento"
