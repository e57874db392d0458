"""explore.html: the posterior in one page, which weighs its draws again for each question."""
