// A web server for tests to run in a node: `web_server.ts HOST PORT…`. It says what it was asked.
const [hostname, ...ports] = Deno.args;
for (const port of ports.map(Number)) {
  Deno.serve({ hostname, port, onListen() {} }, ({ url, headers }) => {
    return new Response(`Served ${url}, referred by ${headers.get("referer")}`);
  });
}
console.log("listening");
