// The package's `copyright` file: the licence of everything in it that others wrote.
import { join } from "node:path";
import type { Library } from "./npm.ts";

const INTRODUCTION = `Fieldhop

No licence has been chosen for Fieldhop itself.

This package also holds the Deno runtime and some libraries, under the licences below. On Debian
and Ubuntu, the Apache licence is also in /usr/share/common-licenses/Apache-2.0.`;

/** Deno's npm package names its licence, MIT, but has no file with it. */
function denoLicense(others: string[]): string {
  const terms = others.join("\n").match(
    /Permission is hereby granted, free of charge, to any person obtaining a copy\s+of this software.*?DEALINGS\s+IN\s+THE\s+SOFTWARE\./s,
  );
  if (!terms) throw new Error("No library has the text of the MIT licence");
  return `Copyright 2018-${new Date().getFullYear()} the Deno authors. MIT licence.\n\n${
    terms[0]
  }\n\n` +
    "Deno includes V8, SQLite and Rust crates. Its source lists them, with their licences:\n" +
    `https://github.com/denoland/deno/tree/v${Deno.version.deno}`;
}

function licenseOf({ name, localPath }: Pick<Library, "name" | "localPath">): string {
  const files = [...Deno.readDirSync(localPath)].map((it) => it.name)
    .filter((it) => /^(licen[sc]e|copying|notice)/i.test(it)).sort();
  if (files.length === 0) throw new Error(`The library ${name} has no licence file`);
  return files.map((it) => Deno.readTextFileSync(join(localPath, it)).replaceAll("\r", "").trim())
    .join("\n\n");
}

export function copyrightFile(libraries: Library[]): string {
  const section = (title: string, text: string) =>
    `${title}\n${"=".repeat(title.length)}\n\n${text}`;
  const texts = libraries.map(licenseOf);
  return [
    INTRODUCTION,
    section(`Deno ${Deno.version.deno}`, denoLicense(texts.filter((it) => /^(The )?MIT/.test(it)))),
    ...libraries.map(({ name, version }, index) => section(`${name} ${version}`, texts[index])),
  ].join("\n\n\n") + "\n";
}
