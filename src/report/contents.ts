/** `contents.json`. Fields may be added, but never removed or changed. */
export interface Contents {
  version: number;
  time: string;
  taken: { file: string; about: string; bytes: number }[];
  leftOut: { file: string; about: string; reason: string }[];
}
