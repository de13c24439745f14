// For timing a process that only imports.
import "../../../mod.ts";
