// Smaller copies of a photo, made in the browser.
import { MAX_PREVIEW } from "../../../control/chat_reports.ts";

// Pixels on the longer side.
const SHRUNK = 1280;
const PREVIEWS = [120, 60];
const LEAST_TO_SHRINK = 300_000;

export const mayShrink = ({ type, size }: Pick<File, "type" | "size">): boolean =>
  /^image\/(jpeg|png|webp)$/.test(type) && size > LEAST_TO_SHRINK;

/** Undefined if it is no photo. */
async function scaled(file: File, side: number, quality: number): Promise<Blob | undefined> {
  const image = file.type.startsWith("image/") && await createImageBitmap(file).catch(() => {});
  if (!image) return undefined;
  const scale = Math.min(1, side / Math.max(image.width, image.height));
  const canvas = new OffscreenCanvas(
    Math.ceil(image.width * scale),
    Math.ceil(image.height * scale),
  );
  const context = canvas.getContext("2d")!;
  // JPEG has no transparency.
  context.fillStyle = "#fff";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.drawImage(image, 0, 0, canvas.width, canvas.height);
  image.close();
  return await canvas.convertToBlob({ type: "image/jpeg", quality });
}

export async function shrink(file: File): Promise<File> {
  const copy = await scaled(file, SHRUNK, 0.7);
  return copy && copy.size < file.size
    ? new File([copy], `${file.name.replace(/\.\w+$/, "")}.jpg`, { type: copy.type })
    : file;
}

/** In base 64. */
export async function previewOf(file: File): Promise<string | undefined> {
  for (const side of PREVIEWS) {
    const copy = await scaled(file, side, 0.5);
    const text = copy && btoa(String.fromCharCode(...new Uint8Array(await copy.arrayBuffer())));
    if (!text || text.length <= MAX_PREVIEW) return text;
  }
}
