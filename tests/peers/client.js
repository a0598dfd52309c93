// Usage: node client.js FOLDER URL None|SignAndEncrypt
const opcua = require("node-opcua");

const [folder, url, mode] = process.argv.slice(2);

async function explore(session) {
  const ns = (await session.readNamespaceArray()).indexOf("urn:edge-mlu");
  const value = (tag) => ({ nodeId: `ns=${ns};s=${tag}`, attributeId: opcua.AttributeIds.Value });
  const path = opcua.makeBrowsePath("ObjectsFolder", `/${ns}:A/${ns}:flow.EngineeringUnits`);
  const unitNode = (await session.translateBrowsePath(path)).targets[0].targetId;
  const objects = (await session.browse("ObjectsFolder")).references;
  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 50,
    publishingEnabled: true,
  });
  const item = opcua.ClientMonitoredItem.create(subscription, value("A.flow"), { queueSize: 1 });
  const changed = await new Promise((resolve) => item.once("changed", resolve));
  const two = { value: { dataType: opcua.DataType.Double, value: 2 } };
  return {
    write: (await session.write({ ...value("A.flow"), value: two })).name,
    flow: (await session.read(value("A.flow"))).value.value,
    unknown: (await session.read(value("B.flow"))).statusCode.name,
    unit: (await session.read({ nodeId: unitNode })).value.value.displayName.text,
    subscribed: changed.value.value,
    meters: objects.filter((o) => o.nodeId.namespace === ns).map((o) => o.browseName.name),
  };
}

async function main() {
  const client = opcua.OPCUAClient.create({
    securityMode: opcua.MessageSecurityMode[mode],
    securityPolicy: opcua.SecurityPolicy[mode === "None" ? "None" : "Aes256_Sha256_RsaPss"],
    clientCertificateManager: new opcua.OPCUACertificateManager({
      rootFolder: `${folder}/pki`,
      automaticallyAcceptUnknownCertificate: true,
    }),
    connectionStrategy: { maxRetry: 0 },
  });
  await client.connect(url);
  const result = await explore(await client.createSession());
  await client.disconnect();
  return result;
}

main()
  .catch((error) => ({ error: error.message }))
  .then((result) => process.stdout.write(`\nRESULT ${JSON.stringify(result)}\n`, () => process.exit()));
