CREATE TABLE `edgeline_cache_packed` (
	`id` integer PRIMARY KEY NOT NULL,
	`pack` text NOT NULL,
	`place` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `edgeline_cache_recipes` (
	`recipe` text PRIMARY KEY NOT NULL
);
--> statement-breakpoint
INSERT INTO `edgeline_cache_recipes` SELECT DISTINCT `recipe` FROM `edgeline_cache_entries` WHERE `recipe` IS NOT NULL;
--> statement-breakpoint
DROP INDEX `edgeline_cache_entries_recipe`;--> statement-breakpoint
ALTER TABLE `edgeline_cache_counts` ADD `measured` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
UPDATE `edgeline_cache_counts` SET `measured` = (SELECT total(512 + `bytes`) FROM `edgeline_cache_entries`);
