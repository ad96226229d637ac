import { serve } from "../../functions/platforms/local.ts";
import { openDatabase } from "../../lib/store/drivers/open.ts";
import { Api, TOKEN } from "../support/api.ts";
import { freePort } from "../support/app.ts";
import { serveHrana } from "../support/hrana.ts";
import { systemTest, tempDir } from "../support/system.ts";
import { registry } from "./providers.ts";
import { checkContract } from "./suite.ts";
import { variablesFor } from "./target.ts";

async function checkServer(t: Deno.TestContext, url: string, authToken?: string): Promise<void> {
  const outboundPort = freePort();
  const variables = {
    ...variablesFor(outboundPort),
    PORT: "0",
    EDGELINE_TOKEN: TOKEN,
    DATABASE_URL: url,
    DATABASE_AUTH_TOKEN: authToken,
  };
  await using server = await serve({ registry, variables, signals: false, log: false });
  const db = await openDatabase(url, { authToken });
  try {
    await checkContract(t, {
      api: new Api(server.url),
      sql: (...statements) => db.batch(statements, "write"),
      outboundPort,
    });
  } finally {
    await db.close();
  }
}

systemTest("Deno with an SQLite file keeps the contract", async (t) => {
  await using folder = await tempDir();
  await checkServer(t, `${folder.path}/edgeline.db`);
});

systemTest("Deno with remote libSQL keeps the contract", async (t) => {
  await using folder = await tempDir();
  await using remote = serveHrana(`${folder.path}/edgeline.db`, { token: "of-the-database" });
  await checkServer(t, remote.url, "of-the-database");
});
