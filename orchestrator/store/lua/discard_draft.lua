-- Removes what has been staged of the draft `draft`.
-- flags: allow-oom
-- include: staging

staging.discard({draft = args.draft})
