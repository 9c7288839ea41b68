// The languages that the reader wants alerts in.
import { saved } from "./storage.js";

/** The preferred one comes first. */
export const languages = () => [saved.get("language", ""), ...navigator.languages].filter(Boolean);
