// What a build's mod.ts exports, and a program whose types hold only if none of it has gone.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { evaluate, urlOf } from "../support/release.ts";

const importsOf = ({ folder }) =>
  JSON.parse(Deno.readTextFileSync(join(folder, "deno.json"))).imports;

async function deno(cwd, ...args) {
  const options = { cwd, timeout: 120_000, maxBuffer: 2 ** 26 };
  return (await promisify(execFile)(Deno.execPath(), args, options)).stdout;
}

/** The `typeof` of each value, by name. */
export async function valuesOf(build) {
  const program = `const library = await load("mod.ts");
    return Object.entries(library).map(([name, it]) => [name, typeof it]);`;
  return Object.fromEntries(await evaluate(build, program));
}

/** Of values and types alike. It throws on an export that is not a list in braces. */
export function namesOf({ folder }) {
  const lists = Deno.readTextFileSync(join(folder, "mod.ts")).match(/^export\b[^;]*/gm);
  return lists.flatMap((statement) => {
    const [, list] = statement.match(/^export (?:type )?\{([^}]*)\}/);
    return list.match(/\w+(?=\s*(,|$))/g);
  });
}

// Turns a type into the paths of its fields, and compares those. Plain assignability would forbid
// new types of event, and would miss the loss of an optional field.
const PATHS = `
type Paths<T, P extends string> = T extends undefined ? never
  : T extends Uint8Array ? \`\${P}: bytes\`
  : T extends string | number ? \`\${P}: \${string extends T ? "text" : number extends T ? "number" : T}\`
  : T extends boolean ? \`\${P}: boolean\`
  : T extends readonly (infer Item)[] ? Paths<Item, \`\${P}[]\`>
  : T extends ReadableStream<infer Item> ? Paths<Item, \`\${P} stream\`>
  : T extends Promise<infer Value> ? Paths<Value, \`\${P} promise\`>
  : T extends (...args: never[]) => infer Result ? Paths<Result, \`\${P}()\`>
  : T extends new (...args: never[]) => infer Made ? Paths<Made, \`new \${P}\`>
  : T extends object ? keyof {
    [K in keyof T as K extends string ? Field<T[K], \`\${P}\${Tag<T>}.\${K}\`> : never]: 0;
  }
  : \`\${P}: other\`;
type Field<T, P extends string> = Paths<T, P> | (undefined extends T ? never : \`\${P}: required\`);
type Tag<T> = T extends { type: infer Name extends string } ? \`(\${Name})\` : "";
type Lost<A, B> = Exclude<Paths<A, "">, Paths<B, "">>;
type Takes<T> = T extends (...args: infer A) => unknown ? A
  : T extends new (...args: infer A) => unknown ? A : never;
declare function none<_ extends never>(): void;
declare function fits<_ extends Wanted, Wanted>(): void;
`;

/** What a program writes, and not only reads, and so may gain no field that it must give. */
const INPUTS = ["RouterSettings", "Packet", "Message", "AddressObject", "Tlv"];

/** Returns the program's path. */
async function writeCheck(release, present, folder) {
  const values = await valuesOf(release);
  const checks = namesOf(release).flatMap((name) => {
    const [old, now] = ["released", "present"]
      .map((library) => `${name in values ? "typeof " : ""}${library}.${name}`);
    return [
      `none<Lost<${old}, ${now}>>();`,
      ...name in values ? [`fits<Takes<${old}>, Takes<${now}>>();`] : [],
      ...INPUTS.includes(name) ? [`fits<${old}, ${now}>();`] : [],
    ];
  });
  return folder.write(
    `check_${release.name}.ts`,
    [
      `import type * as released from "${urlOf(release, "mod.ts")}";`,
      `import type * as present from "${urlOf(present, "mod.ts")}";`,
      PATHS,
      ...checks,
    ].join("\n"),
  );
}

/** Rejects with the compiler's errors. */
export async function checkTypes(releases, present, folder) {
  const programs = await Promise.all(releases.map((it) => writeCheck(it, present, folder)));
  const config = {
    imports: importsOf(present),
    scopes: Object.fromEntries(releases.map((it) => [urlOf(it, "/"), importsOf(it)])),
    compilerOptions: { strict: true, lib: ["deno.window", "deno.unstable"] },
  };
  folder.write("deno.json", JSON.stringify(config));
  folder.write("deno.lock", Deno.readFileSync(join(present.folder, "deno.lock")));
  await deno(folder.path, "check", ...programs);
}
