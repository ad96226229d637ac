/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Field } from "./fields.ts";

/** A browser declares no charset for a file, and these cannot be detected from the bytes. */
const CHARSETS = {
  "windows-1252": "Western",
  "macintosh": "Western",
  "windows-1250": "Central European",
  "iso-8859-2": "Central European",
  "windows-1257": "Baltic",
  "windows-1251": "Cyrillic",
  "windows-1253": "Greek",
  "windows-1254": "Turkish",
  "windows-1255": "Hebrew",
  "windows-1256": "Arabic",
  "windows-874": "Thai",
  "shift_jis": "Japanese",
  "euc-kr": "Korean",
  "gb18030": "Chinese",
  "big5": "Chinese",
};

/** Chooses a file for a field. Once there is one, it can be given a charset or be removed. */
export function FileInput(
  { field: { id, key }, charset, invalid }: { field: Field; charset?: string; invalid: boolean },
) {
  return (
    <>
      <input
        type="file"
        id={`${id}-file`}
        name={`${id}-file`}
        aria-label={`A file for ${key}`}
        aria-describedby={`${id}-about`}
        aria-invalid={invalid ? "true" : undefined}
      />
      <div class="chosen">
        <select name={`${id}-charset`} aria-label="Charset of the file">
          <option value="">Detect the charset</option>
          {Object.entries(CHARSETS).map(([name, script]) => (
            <option value={name} selected={name === charset}>{script} ({name})</option>
          ))}
        </select>
        <button type="button" class="plain scripted" data-remove="">Remove file</button>
      </div>
    </>
  );
}
