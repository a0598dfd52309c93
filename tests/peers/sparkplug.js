// Answers each line: hex becomes the payload as JSON, and JSON becomes the payload in hex.
const codec = require("sparkplug-payload").get("spBv1.0");

const plain = (_, value) => (value && typeof value.toNumber === "function" ? value.toNumber() : value);

require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  console.log(
    line.startsWith("{")
      ? Buffer.from(codec.encodePayload(JSON.parse(line))).toString("hex")
      : JSON.stringify(codec.decodePayload(Buffer.from(line, "hex")), plain),
  );
});
