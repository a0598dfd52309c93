// Usage: node server.js FOLDER PORT
// A PLC that takes two nodes a read, and whose "secret" node needs the user "meter".
const fs = require("node:fs");
const readline = require("node:readline");
const opcua = require("node-opcua");

const [folder, port] = process.argv.slice(2);
const input = readline.createInterface({ input: process.stdin });
const report = (result) => console.log(`\nRESULT ${JSON.stringify(result)}`);

async function main() {
  const certificates = new opcua.OPCUACertificateManager({
    rootFolder: `${folder}/pki`,
    automaticallyAcceptUnknownCertificate: false,
  });
  const server = new opcua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: Number(port),
    serverCertificateManager: certificates,
    serverCapabilities: { maxSessions: 2, operationLimits: { maxNodesPerRead: 2 } },
    userManager: {
      isValidUser: (name, password) => name === "meter" && password === "pass phrase",
      getUserRoles: () => opcua.makeRoles([opcua.WellKnownRoles.Operator]),
    },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:plant");
  const add = (name, dataType, value, options = {}) =>
    namespace
      .addVariable({
        organizedBy: space.rootFolder.objects,
        nodeId: `s=${name}`,
        browseName: name,
        dataType,
        ...options,
      })
      .setValueFromSource({ dataType, value });
  add("double", "Double", 1.5);
  add("float", "Float", 2.5);
  add("word", "Int16", -3);
  add("count", "UInt16", 0);
  add("secret", "Double", 4.5, {
    rolePermissions: [
      { roleId: opcua.WellKnownRoles.Operator, permissions: opcua.PermissionType.Read },
    ],
  });
  await server.start();
  // Each line of input names a client's certificate to trust.
  input.on("line", async (path) => {
    await certificates.trustCertificate(fs.readFileSync(path));
    report(path);
  });
  report(`opc.tcp://127.0.0.1:${port}`);
}

// It stops when whoever started it has gone.
input.on("close", () => process.exit());
main();
