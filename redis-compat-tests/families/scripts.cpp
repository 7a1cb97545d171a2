#include "differential/family.h"

namespace spillway::compat {
namespace {

// A restart empties the cache of scripts, so EVALSHA always follows its SCRIPT LOAD.
const FamilyRegistration kScriptFamily({
    .name = "scripts",
    .companions = {"strings", "transactions"},
    .intruder = "SADD intruder member",
    .vocabulary =
        {
            {"command",
             "GET <key>|SET <key> <value>|INCRBY <key> <int>|APPEND <key> <value>|DEL <key>{1,2}|"
             "RPUSH <key> <value>{1,3}|LRANGE <key> 0 -1|LPOP <key> [2]|MGET <key>{1,3}|TYPE <key>|"
             "HSET <key> <member> <value>|HMGET <key> <member>{1,2}|EXPIRE <key> <seconds>|"
             "RENAME <key> <key>|PUBLISH channel <value>|(NONSENSE|MULTI|GET|PING)"},
            {"shebang", "''|''|'#!lua\n'|'#!lua flags='(no-writes|allow-oom|nonsense)'\n'"},
            {"relay",
             "'return redis.call(unpack(ARGV))'|'return {redis.pcall(unpack(ARGV))}'|"
             "'redis.setresp(3) return redis.pcall(unpack(ARGV))'|"
             "'return {pcall(redis.call, unpack(ARGV))}'|"
             "'redis.call(\"select\", 9) return redis.call(unpack(ARGV))'"},
            {"codec",
             "'return cjson.encode(ARGV)'|'return cjson.decode(cjson.encode(ARGV))'|"
             "'return cjson.encode({cjson.decode(ARGV[1])})'|"
             "'return cmsgpack.pack(ARGV, tonumber(ARGV[1]))'|"
             "'return {cmsgpack.unpack(cmsgpack.pack(unpack(ARGV)))}'|"
             "'return struct.pack(\">i3 !4 d s\", #ARGV[1], tonumber(ARGV[1]) or 1, ARGV[1])'|"
             "'return {struct.unpack(\"b I2 c1\", ARGV[1])}'|"
             "'return bit.tohex(bit.rol(#ARGV[1] * 99999989, #ARGV))'|"
             "'return {redis.sha1hex(ARGV[1]), KEYS, #ARGV > 1}'"},
            {"library",
             "'#!lua name=lib'<0..2>'\nredis.register_function{function_name = \"f'<0..2>"
             "'\", callback = function(keys, args) return redis.call(unpack(args)) end'"
             "[', flags = {\"no-writes\"}']'}'"},
        },
    .rules =
        {
            {"(EVAL|EVAL|EVAL_RO) <shebang><relay> (0|#<key>{1,2}) <command>", kExact, 12},
            {"EVAL <codec> (0|1 <key>) <value>{1,3}", kExact, 6},
            {.pattern = "SCRIPT LOAD 'return ARGV[1]' ; (EVALSHA|EVALSHA_RO) "
                        "098e0f0d1448c0a81dafe820f66d460eb09263da 0 <value> ; [SCRIPT FLUSH]",
             .mutate = false},
            {"FUNCTION LOAD [REPLACE] <library>", kExact, 2},
            {"FUNCTION DELETE lib<0..2>"},
            {"FUNCTION LIST [WITHCODE] [LIBRARYNAME (lib1|LIB*)]", kUnordered},
            {"(FCALL|FCALL|FCALL_RO) (f|f|F)<0..2> (0|1 <key>) <command>", kExact, 6},
        },
});

}  // namespace
}  // namespace spillway::compat
