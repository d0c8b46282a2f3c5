"""What `gatilho doctor` examines for some settings: the servers, the logins, the destinations and the machine."""

import asyncio
import resource
import stat
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import httpx

from ....maintenance.doctor import Finding, examine_kafka, examine_persistence, examine_redis
from ....network.addresses import address_of, is_loopback
from ....network.https import client_options
from ....notices.channels.channel import NotDelivered
from ....notices.channels.choice import channel_for
from ....notices.settings import Teams, read_notice_settings
from ....notices.wording import Wording
from ....state.embedded.append_only_file import zero_tail
from ....state.embedded.server import is_in_use
from ....state.views.set_aside import read_set_aside
from ....web.access.openid import UNVERIFIED_ADVICE, LoginFailed
from ...access_settings import access_of, trusted_proxies
from ...connections import cluster_of, store_of
from ...settings import Settings

Findings = AsyncIterator[Finding]

_LEAST_MEMORY = 2 * 1024**3
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def examinations(chosen: Settings) -> list[Findings]:
    """Each may raise, which ends that one alone."""
    return [each(chosen) for each in (_kafka, _redis, _web_server, _destinations, _publishers, _machine)]


async def _kafka(chosen: Settings) -> Findings:
    if cluster := cluster_of(chosen):
        async for finding in examine_kafka(cluster, chosen.replicas):
            yield finding


async def _redis(chosen: Settings) -> Findings:
    if not chosen.redis and (finding := _data_folder(chosen)):
        yield finding
        return
    reach = None if chosen.manual_close else timedelta(days=chosen.cut_off_reach_days)
    async with store_of(chosen, shared=True) as (store, _):
        if chosen.redis and not chosen.kafka:
            yield await examine_persistence(store, is_skipped=chosen.skip_persistence_check)
        async for finding in examine_redis(store, cluster_of(chosen), reach):
            yield finding
        for name in read_notice_settings(chosen.notices).destinations if chosen.notices else ():
            if refused := await read_set_aside(store, name):
                yield Finding("warning", f"{name} has refused {len(refused):,} notices: see gatilho notices set-aside")


def _data_folder(chosen: Settings) -> Finding | None:
    """Why the embedded server is not examined."""
    if chosen.kafka:
        return Finding("warning", "GATILHO_REDIS is not set. Several workers must share one Redis")
    if not chosen.data_dir.is_dir():
        return Finding("ok", f"There is no data folder {chosen.data_dir} yet. gatilho serve will create it")
    if not is_in_use(chosen.data_dir) and (tail := zero_tail(chosen.data_dir)):
        return Finding("warning", f"{tail.path} ends in zeros, as after a power cut. gatilho serve will drop them")
    return None


async def _web_server(chosen: Settings) -> Findings:
    if (users := chosen.users_file).exists() and users.parent == chosen.data_dir:
        file, folder = users.stat(), chosen.data_dir.stat()
        is_shared = file.st_mode & stat.S_IROTH or (file.st_gid == folder.st_gid and file.st_mode & stat.S_IRGRP)
        if folder.st_uid not in (0, file.st_uid) and not is_shared:
            yield Finding("problem", f"The data folder's owner cannot read {users}: run chown {folder.st_uid} {users}")
    if not trusted_proxies(chosen) and chosen.dashboard_url.startswith("https") and not is_loopback(chosen.host):
        yield Finding(
            "warning",
            "GATILHO_TRUSTED_PROXIES is not set. Behind a proxy on another machine, everybody shares one rate limit, "
            "and the audit trail names the proxy",
        )
    if not (provider := access_of(chosen).provider):
        return
    try:
        published = await provider.description()
    except LoginFailed as failure:
        yield Finding("problem", f"Nobody can log in at {provider.issuer}: {failure}")
        return
    yield Finding("ok", f"The provider {provider.issuer} knows our client")
    proves_email = "email_verified" in published.get("claims_supported", ["email_verified"])
    if provider.claim == "email" and not (provider.trusts_email or proves_email):
        yield Finding("problem", f"The provider does not list the claim email_verified: {UNVERIFIED_ADVICE}")
    if "end_session_endpoint" not in published:
        yield Finding("warning", "The provider has no page for logging out, so its own session outlives ours")


async def _destinations(chosen: Settings) -> Findings:
    if not chosen.notices:
        return
    file = read_notice_settings(chosen.notices)
    if file.smtp and file.smtp.password and file.smtp.host.endswith(("office365.com", "outlook.com")):
        yield Finding("warning", "Microsoft 365 is turning password logins off: give [smtp.oauth]")

    async def examine(name: str) -> Finding:
        rule = file.destinations[name]
        channel = channel_for(rule, file, Wording(rule.language, chosen.dashboard_url))
        try:
            await channel.check()
        except NotDelivered as failure:
            return Finding("problem", f"Notices cannot reach {name}: {failure}{_advice(failure)}")
        finally:
            await channel.close()
        caution = ". Teams may accept a notice and then fail to post it" if isinstance(rule, Teams) else ""
        return Finding("ok", f"The destination {name} answers{caution}")

    for finding in await asyncio.gather(*map(examine, file.destinations)):
        yield finding


async def _publishers(chosen: Settings) -> Findings:
    if not chosen.fetch:
        return
    addresses = chosen.addresses
    urls = addresses.olinda, addresses.sgs, addresses.cotahist, addresses.reports, addresses.companies
    hosts = sorted({str(httpx.URL(url).copy_with(raw_path=b"/")) for url in (*urls, addresses.closing_rates)})

    async def examine(url: str) -> Finding:
        try:
            async with httpx.AsyncClient(proxy=addresses.proxy, timeout=15, **client_options(url)) as http:
                await http.head(url)
        except (httpx.HTTPError, ValueError) as error:
            cause = "the proxy's address is not a URL" if isinstance(error, ValueError) else str(error) or "no answer"
            return Finding("problem", f"The publisher {address_of(url)} cannot be reached: {cause}{_advice(error)}")
        return Finding("ok", f"The publisher {address_of(url)} answers")

    for finding in await asyncio.gather(*map(examine, hosts)):
        yield finding


async def _machine(_: Settings) -> Findings:
    caps = [resource.getrlimit(resource.RLIMIT_AS)[0]]
    for path in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):
            caps.append(int(await asyncio.to_thread(Path(path).read_text)))
    if low := [cap for cap in caps if 0 < cap < _LEAST_MEMORY]:
        yield Finding(
            "warning", f"This process may use {min(low) / 1024**2:,.0f} MiB, and the largest uploads need 2 GiB"
        )


def _advice(error: Exception) -> str:
    is_untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
    return ". Add its authority to the system's store, or see GATILHO_CA_FILE" if is_untrusted else ""
