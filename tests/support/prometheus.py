"""A real Prometheus with the shipped configuration, and the dashboards' queries."""

import json
import re
import subprocess
import time
from contextlib import asynccontextmanager

import aiohttp
import yaml

from tests.support.live import eventually
from tests.support.peers import require_program
from tests.support.stations import ROOT

DEPLOY = ROOT / "deploy"
DASHBOARDS = {
    file.stem: json.loads(file.read_text(encoding="utf-8"))
    for file in sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))
}
RULES = [
    rule
    for group in yaml.safe_load((DEPLOY / "prometheus" / "rules.yml").read_text())["groups"]
    for rule in group["rules"]
]


def filled_in(query, instance, meter):
    """With its variables as Grafana would write them."""
    query = query.replace("$instance", instance).replace("$__rate_interval", "20s")
    return query.replace("${meter:raw}", meter)


class Prometheus:
    def __init__(self, address):
        self._address, self._start = address, time.time()

    async def get(self, route, **parameters):
        url = f"http://{self._address}/api/v1/{route}"
        async with aiohttp.request("GET", url, params=parameters) as reply:
            answer = await reply.json()
        assert answer["status"] == "success", (answer, parameters)
        return answer["data"]

    async def numbers(self, query, instant):
        """Every figure that a panel would draw."""
        if instant:
            samples = [one["value"] for one in (await self.get("query", query=query))["result"]]
        else:
            found = await self.get(
                "query_range", query=query, start=self._start, end=time.time() + 1, step=1
            )
            samples = [sample for one in found["result"] for sample in one["values"]]
        return [float(value) for _, value in samples if value != "NaN"]


@asynccontextmanager
async def prometheus_scraping(target, folder, interval="1s"):
    settings = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
    settings["global"] |= {"scrape_interval": interval, "evaluation_interval": interval}
    settings["rule_files"] = [str(DEPLOY / "prometheus" / file) for file in settings["rule_files"]]
    [job] = settings["scrape_configs"]
    job["static_configs"] = [{"targets": [target]}]
    file, log = folder / "prometheus.yml", folder / "prometheus.log"
    file.write_text(yaml.safe_dump(settings))
    command = [
        require_program("prometheus"),
        f"--config.file={file}",
        f"--storage.tsdb.path={folder / 'tsdb'}",
        "--web.listen-address=127.0.0.1:0",
    ]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as process:
        try:
            await eventually(lambda: "Server is ready" in log.read_text())
            yield Prometheus(re.search(r'"Listening on".*address=(\S+)', log.read_text())[1])
        finally:
            process.kill()
