// Search fetches each page that it finds, to quote from it, and a page opened from a file may not.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
