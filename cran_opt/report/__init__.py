"""All text, pages and plots. This part reads results, and no result imports it."""
