import { writeFileSync } from "node:fs";
import { bundle } from "../deps/esbuild.ts";
import { root, type Running, startCommand } from "./process.ts";

/** Serves the module `entry` from `dir`. It can fetch from loopback, and prints its port. */
export function startWorkerd(
  dir: string,
  entry: string,
  date: string,
): Running {
  writeFileSync(
    `${dir}/edge.js`,
    bundle(`${root}${entry}`, "--format=esm", "--target=es2022"),
  );
  writeFileSync(
    `${dir}/config.capnp`,
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "edge.js", esModule = embed "edge.js")],
          compatibilityDate = "${date}",
        )),
        (name = "internet", network = (allow = ["127.0.0.1/32"])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`,
  );
  const binary = `${root}tools/node_modules/.bin/workerd`;
  return startCommand([binary, "serve", "config.capnp", "--control-fd=1"], {
    cwd: dir,
  });
}

/** The port of a server that prints it as JSON. */
export async function portOf(server: Running): Promise<number> {
  return +/"port":(\d+)/.exec(await server.printed('"port"'))![1];
}
