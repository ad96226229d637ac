ALTER TABLE `edgeline_cache_counts` ADD `generation` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `edgeline_cache_counts` ADD `written` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `edgeline_cache_entries` ADD `seal` text;