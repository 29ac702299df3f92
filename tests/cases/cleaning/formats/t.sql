create table t (n int, k int, v text);
insert into t values (1, 1, 'it''s'), (2, 1, 'its'), (3, 1, 'it''s');
