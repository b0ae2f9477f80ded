"""Sensors leaving their site, and coming to it. They count as there until somebody says otherwise."""

from node.logger import Logger


def leave(logger: Logger, back_in: "int | None" = None) -> None:
    """With `back_in`, they are deployed after so many seconds with power, in which they are seen to
    settle."""
    logger.close_windows()
    logger.site["off_site"] = True
    logger.deploy_at = None if back_in is None else logger.clock.uptime() + back_in
    logger.keep_state()


def deploy(logger: Logger) -> None:
    """Alarms from before the first deployment were a desk's, unless a retrieval says otherwise."""
    logger.close_windows()
    site, alarms, cleared = logger.site, logger.alarms, []
    first = "deployed" not in site
    if first and alarms:
        alarms.restart()
        if "retrieved" not in site:
            cleared, alarms.latched = list(alarms.latched), {}
    logger.journal.event("deployed", first=first, cleared=cleared)
    logger.site, logger.deploy_at = {"deployed": True}, None
    logger.keep_state()
    logger.journal.commit()
