"""One stable reading from a port, for `read` and `doctor`."""

import asyncio
from dataclasses import replace

from counterpoise.drivers.balance import Balance, BalanceSettings
from counterpoise.drivers.errors import InstrumentError, LinkError, PortError, RefusalError
from counterpoise.drivers.link import Trace
from counterpoise.drivers.messages import Indication, Reply
from counterpoise.drivers.port import Port

_PASSING = {"not_now", "damaged", "fragment", "restarted", "adjusting", "unstable"}


async def read_once(
    driver: type[Balance], settings: BalanceSettings, trace: Trace | None = None
) -> Indication:
    """Keep asking while the trouble may pass, until the settings' timeout."""
    loop = asyncio.get_running_loop()
    reply_timeout = min(settings.reply_timeout, settings.timeout / 2)
    balance = driver(replace(settings, reply_timeout=reply_timeout), trace)
    last: InstrumentError | None = None
    try:
        await balance.connect()
        deadline = loop.time() + settings.timeout
        while (left := deadline - loop.time()) > 0 or last is None:
            balance.settings = replace(balance.settings, timeout=left)
            try:
                return await balance.stable()
            except RefusalError as error:
                if error.kind == "silent" and last:
                    raise last from None  # what did arrive says more
                if error.kind not in _PASSING:
                    raise
                last = error
                is_a_clean_line = driver.only_listens and error.raw.decode("latin-1").isprintable()
                if error.kind in ("damaged", "fragment") and not is_a_clean_line:
                    last = LinkError(f"{error} {balance.link.no_answer(driver.protocol)}")
                await asyncio.sleep(0.2)
            except LinkError as error:
                raise (last or error) from None
        raise last
    finally:
        await balance.link.close()


async def _makes_sense(balance: Balance) -> bool:
    try:
        await balance.connect()
        await balance.identify()
        shown = await balance.glance()
    except PortError:
        raise
    except InstrumentError:
        return False
    finally:
        await balance.link.close()
    # A related protocol knows the same commands, but answers in a form of its own.
    return not (isinstance(shown, Reply) and shown.kind == "damaged")


async def search(
    driver: type[Balance], settings: BalanceSettings, trace: Trace | None = None
) -> Port:
    """The first of the usual settings at which the balance makes sense."""
    # A socket or a pseudo-terminal has no settings to get wrong.
    real = not (settings.port.endpoint() or settings.port.is_pseudo_terminal)
    for baud, bits, parity in driver.usual_settings[: None if real else 1]:
        port = replace(settings.port, baud=baud, bits=bits, parity=parity)
        # What was sent at a wrong setting stays in the balance, and spoils the next command.
        for _ in range(2 if real else 1):
            balance = driver(replace(settings, port=port, reply_timeout=0.7), trace)
            if await _makes_sense(balance):
                return port
            if not balance.link.last_heard:
                break
    tried = ", ".join(Port("-", *setting).setting for setting in driver.usual_settings)
    raise LinkError(
        f"No {driver.protocol} answer came from {settings.port.address} at {tried}. "
        "Check the cable, the handshake, and that the balance is not in printer mode."
    )
