"""The baseline of `service_load`: moves a station's tags through the same libraries, and no more.

python -m benchmarks.bare_relay PLAN.json
"""

import asyncio
import gc
import json
import logging
import socket
import struct
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

from asyncua import Server, ua
from prometheus_client import Gauge, start_http_server
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


async def relay(device, meters, fields):
    opcua, ports = Server(), {"opcua": free_port(), "modbus": free_port(), "http": free_port()}
    await opcua.init()
    opcua.set_endpoint(f"opc.tcp://127.0.0.1:{ports['opcua']}")
    space = await opcua.register_namespace("urn:edge-mlu")
    gauges = {field: Gauge(field, field, ["meter"]) for field in fields}
    outlets = []
    for meter in meters:
        folder = await opcua.nodes.objects.add_object(ua.NodeId(meter, space), meter)
        nodes = [
            await folder.add_variable(ua.NodeId(f"{meter}.{f}", space), f, 0.0) for f in fields
        ]
        outlets.append(
            [(n.nodeid, gauges[f].labels(meter)) for n, f in zip(nodes, fields, strict=True)]
        )
    block = SimData(0, count=200 * len(meters), values=0, datatype=DataType.REGISTERS)
    modbus = ModbusTcpServer(SimDevice(1, [block]), address=("127.0.0.1", ports["modbus"]))
    host, port = device.split(":")
    client = AsyncModbusTcpClient(host, port=int(port))
    await opcua.start()
    await modbus.listen()
    await client.connect()
    start_http_server(ports["http"], "127.0.0.1")
    gc.collect()
    gc.freeze()
    addresses = {name: f"127.0.0.1:{port}" for name, port in ports.items()}
    print(json.dumps({"event": "started", **addresses}), file=sys.stderr, flush=True)
    while True:
        await asyncio.sleep(1 - time.time() % 1)
        words, total, now = [], 10 * len(meters), datetime.now(UTC)
        for start in range(0, total, 120):
            words += (
                await client.read_holding_registers(start, count=min(120, total - start))
            ).registers
        readings = struct.unpack(f">{total // 2}f", struct.pack(f">{total}H", *words))
        for slot, tags in enumerate(outlets):
            value = readings[5 * slot]
            for node, gauge in tags:
                gauge.set(value)
                data = ua.DataValue(ua.Variant(value, ua.VariantType.Double), SourceTimestamp=now)
                await opcua.write_attribute_value(node, data)
            packed = struct.unpack(">2H", struct.pack(">f", value)) * len(tags)
            await modbus.async_setValues(1, 3, 200 * slot, list(packed))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    asyncio.run(relay(**json.loads(Path(sys.argv[1]).read_text())))
